package harness

import "syscall"

// endWithParent leaves no node behind when the tests time out or panic, and no clean-up runs.
func endWithParent() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
