package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"pghss/server/identity"
	"pghss/server/shclient"
	"pghss/server/shdata"
)

// shRepositoryFlags are what update and delete share.
type shRepositoryFlags struct {
	shUserArgument
	ServiceIndication []string `short:"s" env:"SERVICE_INDICATION" sep:"none" placeholder:"NAME" help:"Repository data by name. Repeatable."`
	SequenceNumber    []uint16 `env:"SEQUENCE_NUMBER" placeholder:"N" help:"The number to send, one for each -s. Default: the next one, found by a pull."`
	shUserFlags
	Connection shOneShotFlags `embed:"" group:"Connection"`
}

// update sends doc with an instance for each service indication. It deletes those for which data has nil.
func (f *shRepositoryFlags) update(ctx context.Context, doc *shdata.Document, data []*shdata.ServiceData) error {
	user, err := f.user(f.User)
	if err != nil {
		return err
	}
	numbered := len(f.SequenceNumber) > 0
	if numbered && len(f.SequenceNumber) != len(f.ServiceIndication) {
		return errors.New("give one --sequence-number for each -s, or none")
	}
	for i, indication := range f.ServiceIndication {
		if indication == "" || slices.Index(f.ServiceIndication, indication) != i {
			return fmt.Errorf("the service indication %q is empty or given twice", indication)
		}
		instance := shdata.RepositoryData{ServiceIndication: indication, ServiceData: data[i]}
		if numbered {
			instance.SequenceNumber = int(f.SequenceNumber[i])
		}
		doc.RepositoryData = append(doc.RepositoryData, instance)
	}
	if doc.IsEmpty() {
		return errors.New("name the data, such as with -s NAME (see --help)")
	}
	return f.Connection.connect(ctx, func(s shSession) error {
		if !numbered {
			if err := s.FillSequenceNumbers(ctx, user, doc.RepositoryData); err != nil {
				return err
			}
		}
		return s.send(ctx, s.as.Update(user, doc))
	})
}

type shDeleteCommand struct{ shRepositoryFlags }

func (*shDeleteCommand) Help() string {
	return `Examples:

	pghss sh delete sip:alice@ims.example.org -s Notes
	pghss sh delete sip:alice@ims.example.org -s Notes -s Drafts`
}

func (c *shDeleteCommand) Run(ctx context.Context) error {
	return c.update(ctx, new(shdata.Document), make([]*shdata.ServiceData, len(c.ServiceIndication)))
}

type shUpdateCommand struct {
	shRepositoryFlags
	Data []string `env:"DATA" xor:"source" sep:"none" placeholder:"XML" help:"The service data, one for each -s."`
	File []string `env:"FILE" xor:"source" sep:"none" placeholder:"FILE" help:"A file of service data, one for each -s; - is standard input."`

	PSIActivation *string  `name:"psi-activation" env:"PSI_ACTIVATION" enum:"active,inactive" placeholder:"active|inactive" help:"Set the state of a distinct PSI."`
	DSAI          []string `name:"dsai" env:"DSAI" sep:"none" placeholder:"TAG=active|inactive" help:"Set a DSAI. Repeatable."`
	SMSGateway    *string  `name:"sms-gateway" env:"SMS_GATEWAY" placeholder:"NUMBER" help:"Register an IP-SM-GW, or deregister it with an empty number."`
	STNSR         *string  `name:"stn-sr" env:"STN_SR" placeholder:"NUMBER" help:"Set the STN-SR."`

	UserData  string   `env:"USER_DATA" placeholder:"FILE" help:"Send a whole Sh-Data document as it is; - is standard input."`
	Reference []string `env:"REFERENCE" placeholder:"NAME" help:"The Data-References of --user-data. Default: those of the data in it."`
}

func (*shUpdateCommand) Help() string {
	return `Everything named goes into one request, which the HSS applies whole or not at all.

Examples:

	pghss sh update sip:alice@ims.example.org -s Notes --data '<note>hello</note>'
	pghss sh update sip:alice@ims.example.org -s MMTEL-Services --file mmtel.xml
	pghss sh update sip:alice@ims.example.org --dsai mmtel=inactive --stn-sr 15550199998
	pghss sh update sip:alice@ims.example.org --user-data sh-data.xml`
}

func (c *shUpdateCommand) Run(ctx context.Context) error {
	doc, err := c.document()
	switch {
	case err != nil:
		return err
	case c.UserData != "":
		if !doc.IsEmpty() || len(c.ServiceIndication)+len(c.SequenceNumber)+len(c.Data)+len(c.File) > 0 {
			return errors.New("--user-data is the whole document, and can't be combined with other data")
		}
		return c.updateVerbatim(ctx)
	case len(c.Reference) > 0:
		return errors.New("--reference goes only with --user-data")
	case len(c.Data)+len(c.File) != len(c.ServiceIndication):
		return errors.New("give one --data or --file for each -s")
	}
	data, err := parseEach(c.Data, func(xml string) (*shdata.ServiceData, error) { return serviceData("--data", []byte(xml)) })
	if len(c.File) > 0 {
		data, err = parseEach(c.File, serviceDataInFile)
	}
	if err != nil {
		return err
	}
	return c.update(ctx, doc, data)
}

// document holds the updates other than repository data.
func (c *shUpdateCommand) document() (doc *shdata.Document, err error) {
	doc = new(shdata.Document)
	if c.PSIActivation != nil {
		doc.PSIActive = new(*c.PSIActivation == "active")
	}
	if doc.DSAI, err = parseEach(c.DSAI, parseDSAI); err != nil {
		return nil, err
	}
	if c.SMSGateway != nil {
		doc.SMSRegistrationInfo = new(shdata.SMSRegistrationInfo)
		if *c.SMSGateway != "" {
			if doc.SMSRegistrationInfo.IPSMGWNumber, err = identity.ParseMSISDN(*c.SMSGateway); err != nil {
				return nil, fmt.Errorf("--sms-gateway: %w", err)
			}
		}
	}
	if c.STNSR != nil {
		digits, err := identity.ParseMSISDN(*c.STNSR)
		if err != nil {
			return nil, fmt.Errorf("--stn-sr: %w", err)
		}
		doc.STNSR = &digits
	}
	return doc, nil
}

func parseDSAI(setting string) (shdata.DSAI, error) {
	i := strings.LastIndexByte(setting, '=')
	state := setting[i+1:]
	if i < 1 || state != "active" && state != "inactive" {
		return shdata.DSAI{}, fmt.Errorf("--dsai %q must be TAG=active or TAG=inactive", setting)
	}
	return shdata.DSAI{Tag: setting[:i], Active: state == "active"}, nil
}

func (c *shUpdateCommand) updateVerbatim(ctx context.Context) error {
	user, err := c.user(c.User)
	if err != nil {
		return err
	}
	references, err := parseEach(c.Reference, shdata.ParseReference)
	if err != nil {
		return err
	}
	source, userData, err := readFileOrStdin(c.UserData)
	if err != nil {
		return err
	}
	return c.Connection.connect(ctx, func(s shSession) error {
		request, err := s.as.UpdateVerbatim(user, userData, references)
		if err != nil {
			return fmt.Errorf("%s: %w", source, err)
		}
		return s.send(ctx, request)
	})
}

func serviceDataInFile(path string) (*shdata.ServiceData, error) {
	source, contents, err := readFileOrStdin(path)
	if err != nil {
		return nil, err
	}
	// An empty file is what a failed `pull --raw` leaves, and must not wipe the data.
	if len(contents) == 0 {
		return nil, fmt.Errorf("%s is empty; to store empty service data, use --data ''", source)
	}
	return serviceData(source, contents)
}

func serviceData(source string, contents []byte) (*shdata.ServiceData, error) {
	data, err := shclient.ReadServiceData(contents)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	return data, nil
}

// readFileOrStdin also returns what an error should call the file.
func readFileOrStdin(path string) (source string, contents []byte, err error) {
	if path == "-" {
		contents, err = io.ReadAll(os.Stdin)
		return "standard input", contents, err
	}
	contents, err = os.ReadFile(path)
	return path, contents, err
}
