package diameter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

const maxErrorMessageBytes = 1024

// serve answers one application request. It runs on a worker.
func (c *Conn) serve(j *job) {
	var avps AVPs
	req, failure := c.accept(&j.frame)
	c.tapped(false, &req.Message, &req.Message, nil)
	if failure == nil {
		req.job = j
		avps, failure = c.handle(req)
	}
	mustFlush := c.reply(j, req, avps, failure, NotShed)
	// The write may block, so the slots go back first.
	crowded := c.intake.owed.Load() > 1
	c.node.scheduler.release(j)
	c.intake.settle()
	if mustFlush {
		*j = job{}
		c.writer.flushFrom(crowded)
	}
}

// reply queues the answer to an application request. If it returns true, the
// caller must flush the writer.
func (c *Conn) reply(j *job, req *Request, body AVPs, failure *Error, shed Shed) (mustFlush bool) {
	answer := c.answer(req, body, failure)
	mustFlush, err := c.writer.add(answer)
	if errors.Is(err, ErrTooLong) {
		failure = Errorf(UnableToComply, "cannot answer: %v", err)
		answer = c.answer(req, nil, failure)
		mustFlush, err = c.writer.add(answer)
	}
	if err == nil { // or else the connection is gone
		c.tapped(true, &req.Message, answer, nil)
	}
	if observe := c.node.Observe; observe != nil {
		result := Success
		if failure != nil {
			result = failure.Result
		}
		observe(Outcome{j.header.ApplicationID, j.header.CommandCode, result, shed, c.node.clock() - j.arrived})
	}
	return mustFlush
}

func (c *Conn) handle(req *Request) (avps AVPs, failure *Error) {
	ctx, cancel := context.WithTimeout(c.node.ctx, c.node.RequestTimeout)
	defer cancel()
	defer func() {
		if cause := recover(); cause != nil {
			avps, failure = nil, c.failure(req, fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
	}()
	handler := c.node.applications[req.Header.ApplicationID].Handlers[req.Header.CommandCode]
	avps, err := handler(ctx, req)
	if err != nil {
		return nil, c.failure(req, err)
	}
	return avps, nil
}

// failure decides what the peer learns of err. Only an *Error is meant for it;
// anything else may hold internal details, and goes to the log.
func (c *Conn) failure(req *Request, err error) *Error {
	if failure, _ := errors.AsType[*Error](err); failure != nil {
		return failure
	}
	c.sampledLog.Error().Err(err).Str("origin_host", req.Origin).Uint32("command", req.Header.CommandCode).
		Uint32("end_to_end_id", req.Header.EndToEndID).Msg("Diameter request failed")
	if errors.Is(err, context.DeadlineExceeded) {
		return Errorf(UnableToComply, "%s ran out of time on the request; try again", c.node.OriginHost)
	}
	return Errorf(UnableToComply, "%s had an internal error, whose cause is in its log; try again", c.node.OriginHost)
}

// answer builds every answer that we send (RFC 6733 clauses 6.2 and 7.2): a
// success with body when failure is nil.
func (c *Conn) answer(req *Request, body AVPs, failure *Error) *Message {
	result := Success
	if failure != nil {
		result, body = failure.Result, failure.AVPs
	}
	header := req.Header
	header.CommandFlags &= diam.ProxiableFlag

	var common AVPs
	switch app := c.node.applications[header.ApplicationID]; {
	case result.isProtocolError():
		header.CommandFlags |= diam.ErrorFlag
	case isBaseCommand(&header, commandCapabilitiesExchange):
		common = c.capabilities()
	case app != nil:
		common = app.AnswerAVPs
	}

	avps := make(AVPs, 0, 9+len(common)+len(body))
	avps = append(avps, req.Find(SessionID), result.avp())
	avps = append(avps, c.node.origin...)
	avps = append(avps, common...)
	avps = append(avps, body...)
	if c.node.Reports && header.ApplicationID != baseApplicationID && c.peer.Load().Host != "" {
		avps = c.node.reporter.appendTo(avps, req)
	}
	if failure != nil && !result.IsSuccess() {
		text := errorText(failure)
		avps = append(avps, ErrorMessage.String(text))
		if len(failure.Failed) > 0 {
			avps = append(avps, failedAVP(failure.Failed))
		}
		c.log.Debug().Uint32("command", header.CommandCode).Stringer("result", result).Str("reason", text).
			Msg("Diameter request refused")
	}
	for _, a := range req.AVPs {
		// A Proxy-Info that could not be decoded would spoil the answer too.
		if ProxyInfo.Is(a) && GroupOf(a) != nil {
			avps = append(avps, a)
		}
	}
	// Kamailio rejects a whole message for one empty top-level AVP.
	return &Message{Header: header, AVPs: slices.DeleteFunc(avps, isEmpty)}
}

// failedAVP cuts very large values short, or refusing them would cost as much
// memory again as receiving them.
func failedAVP(members AVPs) *diam.AVP {
	members = slices.Clone(members)
	for i, a := range members {
		if a != nil && GroupOf(a) == nil && len(BytesOf(a)) > slotBytes {
			cut := *a
			cut.Data = datatype.Unknown(BytesOf(a)[:slotBytes])
			members[i] = &cut
		}
	}
	return FailedAVP.Group(members...)
}

// errorText makes a short, valid UTF8String of a message that may quote any
// bytes that the peer sent.
func errorText(failure *Error) string {
	const replacement, ellipsis = "\uFFFD", "..."
	text := strings.ToValidUTF8(cmp.Or(failure.Message, failure.String()), replacement)
	text = strings.ReplaceAll(text, "\x00", replacement)
	if len(text) > maxErrorMessageBytes {
		text = strings.ToValidUTF8(text[:maxErrorMessageBytes-len(ellipsis)], "") + ellipsis
	}
	return text
}
