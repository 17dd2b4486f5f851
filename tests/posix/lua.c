/* Runs the Lua program that its argument names. */
#include <lua5.4/lauxlib.h>
#include <lua5.4/lualib.h>

int main(int argc, char **argv) {
  lua_State *lua = luaL_newstate();
  luaL_openlibs(lua);
  int failed = argc != 2 || luaL_dofile(lua, argv[1]);
  if (failed) puts(lua_tostring(lua, -1));
  lua_close(lua);
  return failed;
}
