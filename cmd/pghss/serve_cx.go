package main

import (
	"fmt"
	"time"

	"pghss/server/cx"
	"pghss/server/identity"
)

// cxFlags are the operator's choices for Cx.
type cxFlags struct {
	keyFlags

	SCSCF []string `name:"scscf" placeholder:"SIP-URI" help:"S-CSCFs to offer for subscribers that have no capabilities or candidates of their own. Without any, the I-CSCF chooses."`
}

func (f *cxFlags) cxConfig(lockWait time.Duration) (cx.Config, error) {
	for _, name := range f.SCSCF {
		if err := identity.CheckServerName(name); err != nil {
			return cx.Config{}, fmt.Errorf("--scscf %q: %w", name, err)
		}
	}
	keys, err := f.keys()
	return cx.Config{LockWait: lockWait, Pool: f.SCSCF, Keys: keys}, err
}
