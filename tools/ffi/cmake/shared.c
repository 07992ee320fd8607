// CMake links no library without a source file. All the code comes from libboltline.a.
#include "../include/boltline.h"
