/* DNNE includes <Windows.h>, as Microsoft spells it. MinGW's headers, which zig carries, name that file windows.h,
   and Linux tells the two names apart. buildtools/cross.py has the compiler search this folder last, so this file is
   not used on a file system that ignores case, where it would include itself. */
#include <windows.h>
