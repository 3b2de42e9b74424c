package localpg

import (
	"strconv"
	"syscall"
)

// stopWithParent shuts PostgreSQL down if the keeper itself is killed. The signal follows the thread that forked,
// which lasts as long as the keeper, because package initialisation is locked to the main thread.
func stopWithParent() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGINT}
}

// pathPastParents names a folder by its inherited descriptor, which needs no permission on the folders above it.
func pathPastParents(_ string, descriptor int) string {
	return "/proc/self/fd/" + strconv.Itoa(descriptor)
}
