package main

import (
	"context"
	"errors"
	"os/signal"
	"syscall"
	"time"

	"pghss/server/shclient"
)

type shSubscribeCommand struct {
	shUserArgument
	shQueryFlags
	Expiry     string         `env:"EXPIRY" placeholder:"WHEN" help:"End of the subscription: a duration (90m) or an RFC 3339 time. Default: none."`
	SendData   bool           `env:"SEND_DATA" help:"Ask for the present data in the answer."`
	OneTime    bool           `env:"ONE_TIME" help:"Ask for one notification only. Automatic for UEReachabilityForIP."`
	Connection shOneShotFlags `embed:"" group:"Connection"`
}

func (*shSubscribeCommand) Help() string {
	return `The subscription belongs to the origin host, and outlasts this command. To see its notifications, run watch with the same origin host.

Examples:

	pghss sh subscribe sip:alice@ims.example.org -s MMTEL-Services --expiry 1h
	pghss sh subscribe sip:alice@ims.example.org IMSUserState --send-data
	pghss sh watch --origin-host tas.ims.example.org`
}

func (c *shSubscribeCommand) Run(ctx context.Context) (err error) {
	subscription := shclient.Subscription{SendData: c.SendData, OneTime: c.OneTime}
	if subscription.Query, err = c.query(c.User); err != nil {
		return err
	}
	if c.Expiry != "" {
		if subscription.Expiry, err = shclient.ParseExpiry(c.Expiry, time.Now()); err != nil {
			return err
		}
	}
	return c.Connection.connect(ctx, func(s shSession) error { return s.send(ctx, s.as.Subscribe(subscription)) })
}

type shUnsubscribeCommand struct {
	shUserArgument
	shQueryFlags
	Connection shOneShotFlags `embed:"" group:"Connection"`
}

func (*shUnsubscribeCommand) Help() string {
	return `Examples:

	pghss sh unsubscribe sip:alice@ims.example.org -s MMTEL-Services
	pghss sh unsubscribe sip:alice@ims.example.org IMSUserState --origin-host watcher.ims.example.org`
}

func (c *shUnsubscribeCommand) Run(ctx context.Context) error {
	query, err := c.query(c.User)
	if err != nil {
		return err
	}
	return c.Connection.connect(ctx, func(s shSession) error { return s.send(ctx, s.as.Unsubscribe(query)) })
}

type shWatchCommand struct {
	User string `arg:"" optional:"" help:"A SIP or tel URI, an MSISDN, or an external identifier. Without one, only listen."`
	shQueryFlags
	Count  uint          `env:"COUNT" placeholder:"N" help:"Stop after N notifications."`
	Keep   bool          `env:"KEEP" help:"Leave the subscriptions in place on stopping."`
	Expiry time.Duration `env:"WATCH_EXPIRY" placeholder:"DURATION" help:"Subscribe for this long at a time, and renew while watching. Default: no limit."`

	OriginHost string            `group:"Connection" env:"WATCH_ORIGIN_HOST,ORIGIN_HOST" default:"watcher.ims.example.org" help:"Name of the AS to act as."`
	Connection shConnectionFlags `embed:"" group:"Connection"`
}

func (*shWatchCommand) Help() string {
	return `An HSS doesn't notify the AS that made a change, so watch acts as a different AS from the other commands. It reconnects when the HSS goes away, and unsubscribes on Ctrl-C.

Examples:

	pghss sh watch sip:alice@ims.example.org -s MMTEL-Services
	pghss sh watch sip:alice@ims.example.org IMSUserState --json --count 1
	pghss sh watch sip:alice@ims.example.org InitialFilterCriteria --server-name sip:tas.ims.example.org
	pghss sh watch --origin-host tas.ims.example.org`
}

func (c *shWatchCommand) Run(ctx context.Context) error {
	if c.Expiry != 0 && c.Expiry < 2*time.Second {
		return errors.New("--expiry must be 2s or more, to leave time for renewing")
	}
	watch := shclient.Watch{Lease: c.Expiry, Count: int(c.Count), Keep: c.Keep}
	if c.User != "" {
		query, err := c.query(c.User)
		if err != nil {
			return err
		}
		watch.Query = &query
	} else if len(c.References)+len(c.ServiceIndication)+len(c.IdentitySet)+len(c.DSAITag) > 0 {
		return errors.New("name the user whose data to watch")
	}
	signal.Ignore(syscall.SIGPIPE) // so that `watch | head` still unsubscribes
	return c.Connection.run(c.OriginHost, func(config shclient.Config, printer *shclient.Printer) error {
		watch.Config, watch.Printer = config, printer
		return watch.Run(ctx)
	})
}
