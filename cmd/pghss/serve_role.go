package main

import (
	"errors"
	"math"
	"time"

	"pghss/server/slf"
)

// roleFlags say whether a node is an HSS or the SLF in front of several.
type roleFlags struct {
	Role              string        `default:"hss" enum:"hss,slf" help:"hss, or slf to redirect each request to the HSS that holds its user."`
	RedirectCacheTime time.Duration `group:"Times" default:"0" help:"How long an SLF's peers may remember a user's HSS. 0 tells them not to."`
}

func (f *roleFlags) checkRole() error {
	switch cache := f.RedirectCacheTime; {
	case cache != 0 && f.Role != "slf":
		return errors.New("--redirect-cache-time needs --role slf")
	case cache < 0 || cache%time.Second != 0 || cache/time.Second > math.MaxUint32:
		return errors.New("--redirect-cache-time must be whole seconds, from 0 to 4294967295s")
	}
	return nil
}

// locator is nil for an HSS.
func (f *roleFlags) locator() *slf.Config {
	if f.Role != "slf" {
		return nil
	}
	return &slf.Config{CacheTime: f.RedirectCacheTime}
}
