package main

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"pghss/server/identity"
	"pghss/server/shclient"
	"pghss/server/shdata"
)

type shPullCommand struct {
	shUserArgument
	shQueryFlags
	Raw bool `env:"RAW" help:"Print only the service data of one -s, byte for byte, for update --file to take back."`

	Domain          *string  `group:"Location and state" env:"DOMAIN" enum:"cs,ps" placeholder:"cs|ps" help:"Default: ps, where one is needed."`
	Nodes           []string `group:"Location and state" env:"NODES" placeholder:"NODE" help:"Nodes of the PS domain: mme, sgsn, twan, amf, all (the default), or none to leave the AVP out."`
	CurrentLocation bool     `group:"Location and state" env:"CURRENT_LOCATION" help:"Ask for an active location retrieval."`
	ServingNodeOnly bool     `group:"Location and state" env:"SERVING_NODE_ONLY" help:"Ask only for the serving nodes' addresses."`
	LocalTimeZone   *string  `group:"Location and state" env:"LOCAL_TIME_ZONE" enum:"only,with-location" placeholder:"only|with-location" help:"Ask for the local time zone."`
	UDRFlags        []string `group:"Location and state" name:"udr-flags" env:"UDR_FLAGS" placeholder:"FLAG" help:"eps-location (with a CS location), rat-type."`

	SessionPriority *uint32 `group:"Call" env:"SESSION_PRIORITY" placeholder:"0-4" help:"Priority of the session; 0 is highest."`
	PrePaging       bool    `group:"Call" env:"PRE_PAGING" help:"Say that the AS supports pre-paging."`
	CallReference   string  `group:"Call" env:"CALL_REFERENCE" and:"call" placeholder:"HEX" help:"Call-Reference-Number, for CSRN."`
	ASNumber        string  `group:"Call" name:"as-number" env:"AS_NUMBER" and:"call" placeholder:"NUMBER" help:"The AS's E.164 number, with --call-reference."`

	Connection shOneShotFlags `embed:"" group:"Connection"`
}

func (*shPullCommand) Help() string {
	var references []string
	for _, reference := range shdata.References() {
		references = append(references, fmt.Sprintf("%s (%d)", reference, reference))
	}
	return `Examples:

	pghss sh pull sip:alice@ims.example.org -s MMTEL-Services
	pghss sh pull sip:alice@ims.example.org IMSUserState S-CSCFName MSISDN
	pghss sh pull +15550100001 LocationInformation --nodes mme --json
	pghss sh pull sip:alice@ims.example.org -s MMTEL-Services --raw > mmtel.xml

References, in any case: ` + strings.Join(references, ", ") + "."
}

func (c *shPullCommand) Run(ctx context.Context) error {
	pull, err := c.pull()
	if err != nil {
		return err
	}
	if c.Raw && (len(c.ServiceIndication) != 1 || c.Connection.JSON) {
		return errors.New("--raw needs exactly one -s, and can't be combined with --json")
	}
	return c.Connection.connect(ctx, func(s shSession) error {
		if !c.Raw {
			return s.send(ctx, s.as.Pull(pull))
		}
		answer, err := s.Do(ctx, s.as.Pull(pull))
		if err != nil {
			return err
		}
		return s.printer.Raw(answer, c.ServiceIndication[0])
	})
}

var shEnumValues = map[string]uint32{
	"cs":            shclient.CSDomain,
	"ps":            shclient.PSDomain,
	"only":          shclient.OnlyTimeZone,
	"with-location": shclient.TimeZoneWithLocation,
}

func shEnumValue(name *string) *uint32 {
	if name == nil {
		return nil
	}
	return new(shEnumValues[*name])
}

func (c *shPullCommand) pull() (p shclient.Pull, err error) {
	p = shclient.Pull{
		Domain:          shEnumValue(c.Domain),
		CurrentLocation: c.CurrentLocation,
		ServingNodeOnly: c.ServingNodeOnly,
		LocalTimeZone:   shEnumValue(c.LocalTimeZone),
		SessionPriority: c.SessionPriority,
		PrePaging:       c.PrePaging,
	}
	if p.Query, err = c.query(c.User); err != nil {
		return p, err
	}
	if len(c.Nodes) > 0 {
		nodes, err := shclient.ParseNodes(c.Nodes)
		if err != nil {
			return p, err
		}
		p.Nodes = &nodes
	}
	if c.CallReference != "" {
		if p.CallReferenceNumber, err = hex.DecodeString(c.CallReference); err != nil {
			return p, errors.New("--call-reference must be pairs of hexadecimal digits")
		}
		digits, err := identity.ParseMSISDN(c.ASNumber)
		if err != nil {
			return p, fmt.Errorf("--as-number: %w", err)
		}
		const internationalE164 = 0x91 // the first octet of a TS 29.002 address
		p.ASNumber = append([]byte{internationalE164}, identity.EncodeTBCD(digits)...)
	}
	p.Flags, err = shclient.ParseUDRFlags(c.UDRFlags)
	return p, err
}
