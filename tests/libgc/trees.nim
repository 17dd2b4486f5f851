# Trees, tables, strings, exceptions, finalizers and threads, for --gc:boehm --threads:on.
import algorithm, strutils, tables

type
  Tree = ref object
    left, right: Tree
    name: string
  Handle = ref object
    number: int

proc grow(depth: int): Tree =
  result = Tree(name: $depth)
  if depth > 0:
    result.left = grow(depth - 1)
    result.right = grow(depth - 1)

proc weight(tree: Tree): int =
  if tree == nil: 0 else: parseInt(tree.name) + weight(tree.left) + weight(tree.right)

var sums: array[3, int]

proc work(index: int) {.thread.} =
  let kept = grow(11 + index)
  for round in 1 .. 60:
    sums[index] += weight(grow(10))
  sums[index] += weight(kept)

var threads: array[3, Thread[int]]
for index in 0 .. 2: createThread(threads[index], work, index)

var words = initTable[string, seq[int]]()
for i in 0 ..< 50000:
  words.mgetOrPut(toHex(i * 7919 mod 1009, 4), @[]).add i
var keys: seq[string]
for key in words.keys: keys.add key
keys.sort
echo keys.len, " keys from ", keys[0], " to ", keys[^1], "; the last has ", words[keys[^1]].len

var caught = 0
for i in 1 .. 1000:
  try: discard parseInt(repeat("x", i))
  except ValueError: inc caught
echo caught, " exceptions"

joinThreads(threads)
echo sums

var closed = 0
proc close(handle: Handle) = inc closed
proc open() =
  for i in 1 .. 1000:
    var handle: Handle
    new(handle, close)
open()
GC_fullCollect()
echo "most handles were closed: ", closed > 900
