//go:build !linux

package localpg

import "syscall"

// Only Linux can signal a child when its parent dies, or name a folder by its descriptor.

func stopWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{} }

func pathPastParents(path string, _ int) string { return path }
