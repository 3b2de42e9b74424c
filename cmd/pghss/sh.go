package main

import (
	"cmp"
	"context"
	"os"
	"time"

	"github.com/mattn/go-isatty"

	"pghss/server/shclient"
	"pghss/server/shdata"
)

// shCommand's flags all name their variable, because only then does the prefix PGHSS_SH_ apply. It keeps
// --origin-host apart from that of serve.
type shCommand struct {
	Pull        shPullCommand        `cmd:"" help:"Read a user's data (UDR)."`
	Update      shUpdateCommand      `cmd:"" help:"Create or change a user's data (PUR)."`
	Delete      shDeleteCommand      `cmd:"" help:"Delete a user's repository data (PUR)."`
	Subscribe   shSubscribeCommand   `cmd:"" help:"Subscribe to changes of a user's data (SNR)."`
	Unsubscribe shUnsubscribeCommand `cmd:"" help:"End a subscription (SNR)."`
	Watch       shWatchCommand       `cmd:"" help:"Print a user's data, and then each change to it (SNR, PNR)."`
}

func (*shCommand) Help() string {
	return `Examples:

	pghss sh pull sip:alice@ims.example.org -s MMTEL-Services
	pghss sh update sip:alice@ims.example.org -s Notes --data '<note>hello</note>'
	pghss sh watch sip:alice@ims.example.org -s Notes`
}

// shConnectionFlags lack the origin host, whose default depends on the command.
type shConnectionFlags struct {
	HSS              string        `name:"hss" env:"HSS" default:"127.0.0.1:3868" help:"Address of the HSS, or of an agent in front of it."`
	OriginRealm      string        `env:"ORIGIN_REALM" placeholder:"REALM" help:"Our realm. Default: the origin host without its first label."`
	DestinationHost  string        `env:"DESTINATION_HOST" placeholder:"HOST" help:"Name of the HSS, for an agent to route by."`
	DestinationRealm string        `env:"DESTINATION_REALM" placeholder:"REALM" help:"Realm of the HSS. Default: the realm in the CEA."`
	Features         []string      `env:"FEATURES" default:"all" help:"Features to offer: Notif-Eff, Update-Eff, Update-Eff-Enhance, Additional-MSISDN, all, or none to act as a Release 6 AS."`
	DRMP             *uint32       `name:"drmp" env:"DRMP" placeholder:"0-15" help:"Routing priority of the requests; 0 is highest."`
	Timeout          time.Duration `env:"TIMEOUT" default:"10s" help:"How long to wait for the connection, and for each answer."`
	JSON             bool          `name:"json" env:"JSON" help:"Print one JSON object for each answer or notification."`
	shTransportFlags
	shRedirectFlags
}

// run gives do what the flags describe, and prints its error.
func (f *shConnectionFlags) run(originHost string, do func(shclient.Config, *shclient.Printer) error) error {
	printer := &shclient.Printer{Out: os.Stdout, Status: os.Stderr, JSON: f.JSON, Terminal: isatty.IsTerminal(os.Stdout.Fd())}
	features, featuresErr := shclient.ParseFeatures(f.Features)
	transport, transportErr := f.transport()
	err := cmp.Or(featuresErr, transportErr)
	if err == nil {
		err = do(shclient.Config{
			Address:          f.HSS,
			Transport:        transport,
			AS:               shclient.AS{Host: originHost, Realm: f.OriginRealm, Features: features, Priority: f.DRMP},
			DestinationHost:  f.DestinationHost,
			DestinationRealm: f.DestinationRealm,
			Timeout:          f.Timeout,
			Redirects:        shclient.Redirects{Refuse: f.NoRedirect, Addresses: f.Resolve, Report: printer.Statusf},
		}, printer)
	}
	if err != nil {
		printer.Failure(err)
		return exitStatus(1)
	}
	return nil
}

// shOneShotFlags are the connection flags of every command but watch.
type shOneShotFlags struct {
	OriginHost string `env:"ORIGIN_HOST" default:"tas.ims.example.org" help:"Name of the AS to act as."`
	shConnectionFlags
}

// shSession is a one-shot command's connection.
type shSession struct {
	*shclient.Client
	as      shclient.AS
	printer *shclient.Printer
}

func (f *shOneShotFlags) connect(ctx context.Context, do func(shSession) error) error {
	return f.run(f.OriginHost, func(config shclient.Config, printer *shclient.Printer) error {
		client, err := shclient.Dial(ctx, config)
		if err != nil {
			return err
		}
		defer client.Close()
		return do(shSession{client, config.AS, printer})
	})
}

// send prints the answer to a request.
func (s shSession) send(ctx context.Context, request shclient.Request) error {
	answer, err := s.Do(ctx, request)
	if err != nil {
		return err
	}
	return s.printer.Answer(answer)
}

type shUserFlags struct {
	UserName       string `env:"USER_NAME" placeholder:"IMPI" help:"Private identity or IMSI, where the user has several."`
	WildcardedPSI  string `name:"wildcarded-psi" env:"WILDCARDED_PSI" xor:"wildcard" placeholder:"URI" help:"The wildcarded PSI that the user matches."`
	WildcardedIMPU string `name:"wildcarded-impu" env:"WILDCARDED_IMPU" xor:"wildcard" placeholder:"URI" help:"The wildcarded public user identity that the user matches."`
}

func (f *shUserFlags) user(identity string) (shclient.User, error) {
	user, err := shclient.ParseUser(identity)
	user.UserName, user.WildcardedPSI, user.WildcardedIMPU = f.UserName, f.WildcardedPSI, f.WildcardedIMPU
	return user, err
}

type shUserArgument struct {
	User string `arg:"" help:"A SIP or tel URI, an MSISDN, or an external identifier (local@domain)."`
}

// shQueryFlags name the data of a UDR or an SNR.
type shQueryFlags struct {
	References        []string `arg:"" optional:"" name:"reference" help:"Data-References by name or number, such as IMSUserState or 11."`
	ServiceIndication []string `short:"s" env:"SERVICE_INDICATION" sep:"none" placeholder:"NAME" help:"Repository data by name. Repeatable; implies RepositoryData."`
	IdentitySet       []string `env:"IDENTITY_SET" placeholder:"SET" help:"all, registered, implicit or alias. Implies IMSPublicIdentity."`
	DSAITag           []string `name:"dsai-tag" env:"DSAI_TAG" sep:"none" placeholder:"TAG" help:"Repeatable; implies DSAI."`
	ServerName        string   `env:"SERVER_NAME" placeholder:"URI" help:"The AS's SIP URI, for InitialFilterCriteria and DSAI. Default: sip:<origin host>."`
	shUserFlags
}

func (f *shQueryFlags) query(identity string) (q shclient.Query, err error) {
	q = shclient.Query{ServiceIndications: f.ServiceIndication, DSAITags: f.DSAITag, ServerName: f.ServerName}
	if q.User, err = f.user(identity); err != nil {
		return q, err
	}
	if q.References, err = parseEach(f.References, shdata.ParseReference); err != nil {
		return q, err
	}
	if q.IdentitySets, err = parseEach(f.IdentitySet, shdata.ParseIdentitySet); err != nil {
		return q, err
	}
	return q, q.Check()
}

func parseEach[T any](texts []string, parse func(string) (T, error)) ([]T, error) {
	var values []T
	for _, text := range texts {
		value, err := parse(text)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}
