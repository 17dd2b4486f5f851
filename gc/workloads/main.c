/* The default image: runs the workload that the command line names. */
#include <bellows/options.h>

int main(void) { return bellows_command()->run(); }
