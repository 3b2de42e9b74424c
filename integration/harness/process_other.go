//go:build !linux

package harness

import "syscall"

// endWithParent has nothing to ask of other kernels.
func endWithParent() *syscall.SysProcAttr { return nil }
