local function tree(depth) return depth == 0 and {} or {tree(depth - 1), tree(depth - 1)} end
local function size(node) return node[1] and 1 + size(node[1]) + size(node[2]) or 1 end
print(size(tree(14)), string.format("%.15g %a %5s", math.exp(1), 0.1, math.maxinteger // 3))
print(pcall(error, "thrown"), select("#", pcall(string.rep)), utf8.char(955, 8364), os.getenv("WORD"))
for square in coroutine.wrap(function() for i = 1, 4 do coroutine.yield(i * i) end end) do io.write(square, " ") end
print(os.date("!%Y-%m-%d %A", 86400 * 365), os.time() > 1.7e9, os.clock() >= 0)

local words = {}
for word in io.open("program.lua"):read("a"):gmatch("%a+") do words[#words + 1] = word end
table.sort(words)
local file = assert(io.open("words", "w+"))
file:write(table.concat(words, "\n"))
print(file:seek("end"), file:seek("set", 100), file:read("l"), file:close())
print(os.rename("words", "sorted"), io.open("words"))
print(os.remove("sorted"), #io.read("a"))
print("done")
