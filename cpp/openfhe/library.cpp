// One translation unit, since OpenFHE's headers take most of the time to compile.
#include "paper.h"
#include "ring.h"
