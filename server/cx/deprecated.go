package cx

import (
	"pghss/server/cxproto"
	"pghss/server/diameter"
)

// Application returns Cx with this Service's handlers.
//
// Deprecated: use Register.
func (s *Service) Application() diameter.Application { return s.Register().Served(s.peers) }

// Owns reports whether a row is for Cx, which has no Data-Reference.
//
// Deprecated: the column application says so.
func (Notifier) Owns(dataReference int32) bool { return dataReference < 0 }

// ResultName names the result of an RTA or a PPA.
//
// Deprecated: use cxproto.ResultName.
func (Notifier) ResultName(result diameter.Result) string { return cxproto.ResultName(result) }
