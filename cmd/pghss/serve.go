package main

import (
	"context"
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"pghss/server"
	"pghss/server/diameter"
	"pghss/server/outbox"
	"pghss/server/provision"
	"pghss/server/records"
	"pghss/server/sh"
	"pghss/server/shdata"
)

type serveCommand struct {
	databaseFlags
	roleFlags
	networkFlags
	overloadFlags
	cxFlags
	apiFlags

	HTTPListen  string `name:"http-listen" default:"127.0.0.1:8080" placeholder:"HOST:PORT" help:"Address for HTTP (default: ${default})."`
	OriginHost  string `default:"hss.ims.example.org" help:"This node's Diameter host name."`
	OriginRealm string `default:"ims.example.org" help:"The Diameter realm that it serves."`
	Example     bool   `help:"Load the example network if the database has never been provisioned."`

	WatchdogInterval      time.Duration `group:"Times" default:"30s" help:"Silence after which a peer is sent a watchdog request."`
	RequestTimeout        time.Duration `group:"Times" default:"5s" help:"Time allowed for one request, after which it gets 5012."`
	LockWait              time.Duration `group:"Times" default:"1s" help:"How long a request waits for data that another writer has locked, before it gets 4101."`
	MaxSubscriptionTime   time.Duration `group:"Times" default:"0" help:"Longest life of an Sh subscription. 0 allows subscriptions that never end."`
	NotificationTimeout   time.Duration `group:"Times" default:"5s" help:"How long an application server has to answer a notification."`
	NotificationRetention time.Duration `group:"Times" default:"168h" help:"How long an undelivered notification is kept before it is given up."`
	HistoryRetention      time.Duration `group:"Times" default:"2160h" help:"How long replaced repository data, audit entries and failed notifications are kept: 90 days by default, for ever if 0."`
	SweepInterval         time.Duration `group:"Times" default:"30s" help:"How often expired subscriptions are deleted."`
	ShutdownTimeout       time.Duration `group:"Times" default:"10s" help:"Time allowed for finishing requests at shutdown."`

	MaxServiceData        int `group:"Limits" default:"65536" help:"Bytes of service data in one instance of repository data."`
	MaxInstances          int `group:"Limits" default:"32" help:"Instances of one kind of data in one request."`
	MaxServiceIndications int `group:"Limits" default:"256" help:"Instances of repository data that application servers may create for one identity."`
	MaxXMLDepth           int `group:"Limits" name:"max-xml-depth" default:"64" help:"Nesting of XML elements in User-Data, at most 256."`
	MaxMessageSize        int `group:"Limits" default:"1048576" help:"Bytes in a Diameter message."`
	MaxCERSize            int `group:"Limits" name:"max-cer-size" default:"16384" help:"Bytes in a Diameter message before capabilities are exchanged."`
	MaxAVPs               int `group:"Limits" name:"max-avps" default:"1024" help:"AVPs in a message, members of groups included."`
	MaxAVPDepth           int `group:"Limits" name:"max-avp-depth" default:"8" help:"Nesting of grouped AVPs."`
	MaxConnections        int `group:"Limits" default:"1024" help:"Diameter connections."`
	MaxInFlight           int `group:"Limits" default:"128" help:"Requests of one Origin-Host that are handled at once."`
}

func (*serveCommand) Help() string {
	return `Examples:

	pghss serve --example --make-api-token
	pghss serve --database-url postgres://pghss@db1,db2/pghss --listen 0.0.0.0:3868
	pghss serve --origin-host hss1.ims.example.org --connect aaa://dra.ims.example.org`
}

// Validate is called by kong.
func (c *serveCommand) Validate() error {
	if err := checkPositive(map[string]int64{
		"watchdog-interval": int64(c.WatchdogInterval), "request-timeout": int64(c.RequestTimeout), "lock-wait": int64(c.LockWait),
		"notification-timeout": int64(c.NotificationTimeout), "notification-retention": int64(c.NotificationRetention),
		"sweep-interval": int64(c.SweepInterval), "shutdown-timeout": int64(c.ShutdownTimeout),
		"max-service-data": int64(c.MaxServiceData), "max-instances": int64(c.MaxInstances),
		"max-service-indications": int64(c.MaxServiceIndications), "max-xml-depth": int64(c.MaxXMLDepth),
		"max-message-size": int64(c.MaxMessageSize), "max-cer-size": int64(c.MaxCERSize), "max-avps": int64(c.MaxAVPs),
		"max-avp-depth": int64(c.MaxAVPDepth), "max-connections": int64(c.MaxConnections), "max-in-flight": int64(c.MaxInFlight),
	}); err != nil {
		return err
	}
	if c.MaxXMLDepth > shdata.MaxDepth {
		return fmt.Errorf("--max-xml-depth must be at most %d", shdata.MaxDepth)
	}
	if c.HistoryRetention < 0 {
		return fmt.Errorf("--history-retention must not be negative, and is %s", c.HistoryRetention)
	}
	if err := c.checkOverload(); err != nil {
		return err
	}
	if err := c.checkAPI(c.DatabaseConnections); err != nil {
		return err
	}
	if err := c.checkRole(); err != nil {
		return err
	}
	if err := c.checkNetwork(); err != nil {
		return err
	}
	if c.MaxSubscriptionTime < 0 {
		return fmt.Errorf("--max-subscription-time must not be negative, and is %s", c.MaxSubscriptionTime)
	}
	return nil
}

func checkPositive(flags map[string]int64) error {
	for flag, value := range flags {
		if value <= 0 {
			return fmt.Errorf("--%s must be more than 0", flag)
		}
	}
	return nil
}

func (c *serveCommand) Run(ctx context.Context, log zerolog.Logger) error {
	cxConfig, err := c.cxConfig(c.LockWait)
	if err != nil {
		return err
	}
	pool, closePool, err := c.open(ctx, log)
	if err != nil {
		return err
	}
	defer closePool()
	if c.Example {
		if loaded, err := provision.LoadExample(ctx, pool, cxConfig.Keys); err != nil {
			return fmt.Errorf("load the example network: %w", err)
		} else if loaded {
			log.Info().Msg("loaded the example network")
		}
	}
	config := c.config()
	config.Cx = cxConfig
	c.applyOverload(&config.Diameter.Limits)
	if err := c.applyAPI(&config, c.DataDir, log); err != nil {
		return err
	}
	return server.Run(ctx, config, pool, log)
}

func (c *serveCommand) config() server.Config {
	return server.Config{
		Network: c.network(), HTTPListen: c.HTTPListen, ShutdownTimeout: c.ShutdownTimeout, SLF: c.locator(), Version: buildVersion(),
		Diameter: diameter.Config{
			OriginHost: c.OriginHost, OriginRealm: c.OriginRealm, Watchdog: c.WatchdogInterval, RequestTimeout: c.RequestTimeout,
			Limits: diameter.Limits{
				MessageBytes: c.MaxMessageSize, CERBytes: c.MaxCERSize, AVPs: c.MaxAVPs, Nesting: c.MaxAVPDepth,
				Connections: c.MaxConnections, InFlight: c.MaxInFlight,
			},
		},
		Retention: records.Retention{Keep: c.HistoryRetention, Pause: c.SweepInterval},
		Sh: sh.Config{
			LockWait: c.LockWait, Timeout: c.RequestTimeout, MaxSubscriptionTime: c.MaxSubscriptionTime,
			MaxServiceData: c.MaxServiceData, MaxInstances: c.MaxInstances, MaxServiceIndications: c.MaxServiceIndications,
			MaxXMLDepth: c.MaxXMLDepth,
		},
		Outbox: outbox.Config{Timeout: c.NotificationTimeout, Retention: c.NotificationRetention, SweepInterval: c.SweepInterval},
	}
}
