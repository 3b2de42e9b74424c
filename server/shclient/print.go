package shclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"pghss/server/shdata"
	"pghss/server/shproto"
)

// Printer writes data to Out, and status lines to Status.
type Printer struct {
	Out      io.Writer
	Status   io.Writer
	JSON     bool // one object a line, in place of indented XML
	Terminal bool // Out is a terminal, so even raw data is escaped
}

// Statusf writes one status line.
func (p *Printer) Statusf(format string, args ...any) {
	_, _ = fmt.Fprintln(p.Status, escapeLine(fmt.Sprintf(format, args...))) // There is nowhere to report a failure.
}

// Answer prints a successful answer.
func (p *Printer) Answer(a *Answer) error {
	r := answerRecord(a)
	p.answerStatus(a, r)
	return p.data(r, a.UserData)
}

func (p *Printer) answerStatus(a *Answer, r record) {
	line, absent := []string{resultText(a.Result, r.ErrorMessage)}, "absent"
	switch requestType, _ := a.Request.AVPs.Uint32(shproto.SubsReqType); {
	case a.Request.Command == shproto.CommandProfileUpdate:
		absent = "deleted"
	case a.Request.Command == shproto.CommandUserData:
		if len(a.UserData) == 0 {
			line = append(line, "the HSS has no such data")
		}
	case requestType == shproto.Unsubscribe:
		line = append(line, "unsubscribed")
	case a.Expiry.IsZero():
		line = append(line, "subscribed with no expiry")
	default:
		line = append(line, "subscribed until "+a.Expiry.Format(time.RFC3339))
	}
	p.Statusf("%s", strings.Join(append(line, r.summary(absent)...), "; "))
	if advice := a.advice(); advice != "" {
		p.Statusf("warning: %s", advice)
	}
}

// Raw prints only the service data that an answer has for serviceIndication, as ServiceDataFile gives it.
func (p *Printer) Raw(a *Answer, serviceIndication string) error {
	stored, err := a.Stored(serviceIndication)
	if err != nil {
		return err
	}
	if stored == nil {
		return fmt.Errorf("%s has no repository data %q", a.User, serviceIndication)
	}
	p.answerStatus(a, answerRecord(a))
	file := ServiceDataFile(*stored.ServiceData)
	if p.Terminal {
		return p.writeXML(file)
	}
	return p.write(string(file))
}

// Notification prints a PNR.
func (p *Printer) Notification(n Content) error {
	r := contentRecord("PNR", n)
	line := fmt.Sprintf("%s notification for %s", time.Now().Format(time.TimeOnly), n.User)
	p.Statusf("%s", strings.Join(append([]string{line}, r.summary("deleted")...), "; "))
	return p.data(r, n.UserData)
}

// Failure prints any error of this package, with all that a refusal says about its cause.
func (p *Printer) Failure(err error) {
	if errors.Is(err, context.Canceled) {
		err = errors.New(strings.ReplaceAll(err.Error(), context.Canceled.Error(), "interrupted"))
	}
	p.Statusf("pghss: %v", err)
	refusal, ok := errors.AsType[*Refusal](err)
	if !ok {
		return
	}
	r := answerRecord(refusal.Answer)
	for _, failed := range r.FailedAVPs {
		p.Statusf("  Failed-AVP: %s", failed)
	}
	if id := r.FailedData; id != nil {
		p.Statusf("  Repository-Data-ID: %s, sequence number %d", id.ServiceIndication, id.SequenceNumber)
	}
	if r.Reference != "" {
		p.Statusf("  Data-Reference: %s", r.Reference)
	}
	if advice := refusal.advice(); advice != "" {
		p.Statusf("  %s", advice)
	}
	if err := p.data(r, nil); err != nil {
		p.Statusf("pghss: %v", err)
	}
}

// summary gives the facts worth a place in a status line. absent describes an instance without service data.
func (r record) summary(absent string) []string {
	var facts []string
	if wildcard := cmp.Or(r.WildcardedPSI, r.WildcardedIMPU); wildcard != "" {
		facts = append(facts, "wildcard "+wildcard)
	}
	for _, data := range r.RepositoryData {
		if data.ServiceData == nil {
			facts = append(facts, data.ServiceIndication+" is "+absent)
		} else {
			facts = append(facts, fmt.Sprintf("%s has sequence number %d", data.ServiceIndication, data.SequenceNumber))
		}
	}
	if r.ShDataError != "" {
		facts = append(facts, r.ShDataError)
	}
	return facts
}

func (p *Printer) data(r record, userData []byte) error {
	if !p.JSON {
		return p.writeXML(shdata.Indent(userData))
	}
	line, err := r.line()
	if err != nil {
		return err
	}
	return p.write(line)
}

func (p *Printer) writeXML(xml []byte) error {
	if len(xml) == 0 {
		return nil
	}
	return p.write(strings.TrimSuffix(escapeXML(xml), "\n") + "\n")
}

func (p *Printer) write(text string) error {
	if _, err := io.WriteString(p.Out, text); err != nil {
		return fmt.Errorf("printing: %w", err)
	}
	return nil
}
