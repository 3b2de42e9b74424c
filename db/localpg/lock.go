package localpg

import (
	"errors"
	"fmt"
	"os"
	"syscall"
)

// lock opens the file at path and calls flock(2) on it.
func lock(path string, how int) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	for {
		err := syscall.Flock(int(file.Fd()), how)
		if err == nil {
			return file, nil
		}
		if !errors.Is(err, syscall.EINTR) {
			file.Close()
			return nil, fmt.Errorf("lock %s: %w", path, err)
		}
	}
}

// tryLock returns no file and no error if another holder is in the way.
func tryLock(path string, how int) (*os.File, error) {
	file, err := lock(path, how|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return nil, nil
	}
	return file, err
}

func canLock(path string, how int) (bool, error) {
	file, err := tryLock(path, how)
	if file == nil {
		return false, err
	}
	unlock(file)
	return true, nil
}

// unlock doesn't leave the job to Close, because a child that is between fork and exec shares the descriptor.
func unlock(file *os.File) {
	_ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN)
	file.Close()
}
