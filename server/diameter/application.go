package diameter

import (
	"context"

	"github.com/fiorix/go-diameter/v4/diam"
)

// Application describes a Diameter application as one side of it sees it.
type Application struct {
	ID               uint32
	Name             string   // for people
	Vendor           uint32   // 0 for an IETF application
	SupportedVendors []uint32 // advertised besides Vendor

	// Commands are the requests that this side can receive. Handlers serves them
	// by command code; one with no handler gets DIAMETER_COMMAND_UNSUPPORTED.
	Commands []Command
	Handlers map[uint32]Handler

	// Sends are the requests that this side sends, so that a trace can name them.
	Sends []Command

	// Priority is an Enumerated AVP that stands in for an absent DRMP, value for value.
	Priority *Def
	// Instance is an AVP that asks for a large piece of data each time it occurs.
	// A request holds a slot for each; see Limits.InFlight.
	Instance *Def

	// AVPs are those understood beyond the base AVPs and what Commands name.
	AVPs []*Def
	// AnswerAVPs go into every answer that doesn't have the E bit.
	AnswerAVPs AVPs
}

// Command describes a request.
type Command struct {
	Code    uint32
	Name    string
	Request Grammar
}

// Handler serves a request that has passed the routing and grammar checks, and
// runs concurrently with others. A nil error is DIAMETER_SUCCESS with the AVPs
// returned. An *Error, wrapped or not, is answered as it says. Any other error,
// or a panic, is logged and answered with DIAMETER_UNABLE_TO_COMPLY.
//
// Session-Id, the result, Origin-Host, Origin-Realm, the application's
// AnswerAVPs and Proxy-Info are added, and empty AVPs are left out.
//
// ctx ends after Config.RequestTimeout or when a shutdown runs out of time, not
// when the peer disconnects.
type Handler func(ctx context.Context, req *Request) (AVPs, error)

// Request is a request that we received.
type Request struct {
	Message
	Peer        Peer   // the neighbour that it came through
	Origin      string // its Origin-Host, in lower case
	OriginRealm string // its Origin-Realm, in lower case

	job *job // until its handler returns
}

// Retransmitted reports whether the T flag is set.
func (r *Request) Retransmitted() bool { return r.Header.CommandFlags&diam.RetransmittedFlag != 0 }

// application is an Application made ready to serve.
type application struct {
	Application
	dict dictionary
}

func newApplication(app Application) *application {
	return &application{Application: app, dict: newDictionary(&app)}
}

// command returns nil if the application doesn't serve code.
func (app *application) command(code uint32) *Command {
	if app.ID != baseApplicationID && app.Handlers[code] == nil {
		return nil
	}
	for i := range app.Commands {
		if app.Commands[i].Code == code {
			return &app.Commands[i]
		}
	}
	return nil
}
