package shclient

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"syscall"
	"time"

	"pghss/server/diameter"
	"pghss/server/sctp"
	"pghss/server/shproto"
)

// DefaultTimeout applies where Config sets none.
const DefaultTimeout = 10 * time.Second

// maxMessageBytes is all that the length field can express: what is too much is for the HSS to say.
const maxMessageBytes = 1<<24 - 1

// Config says how to reach an HSS.
type Config struct {
	Address          string // of the HSS or an agent: host:port, or a host for the transport's usual port
	Transport        diameter.Transport
	AS               AS
	DestinationHost  string        // may be empty
	DestinationRealm string        // by default the realm in the CEA
	Timeout          time.Duration // for connecting, and for each answer
	Redirects        Redirects

	// Notify gets each PNR, one at a time and in order. Only a nil error acknowledges it. After any other, or when
	// Notify is nil, the HSS is told to try again.
	Notify func(ctx context.Context, notification Content) error

	redirected bool // Address comes from a redirect
}

// Client is one connection to an HSS, with any that its redirects lead to. It is safe for concurrent use.
type Client struct {
	config Config
	conn   *diameter.Conn
	route  shproto.Route
	onward onward
}

// Dial connects and exchanges capabilities. Its errors say what to check.
func Dial(ctx context.Context, config Config) (*Client, error) {
	if config.Timeout <= 0 {
		config.Timeout = DefaultTimeout
	}
	config.Address = config.Transport.WithPort(config.Address)
	application := shproto.ClientApplication()
	application.Handlers[shproto.CommandPushNotification] = config.pushNotification
	// A PNA lists this AS's features (TS 29.229 7.2.1), and a Release 6 AS has none.
	application.AnswerAVPs = slices.DeleteFunc(application.AnswerAVPs, shproto.SupportedFeatures.Is)
	if config.AS.Features != 0 {
		application.AnswerAVPs = append(application.AnswerAVPs, config.AS.Features.AVP(false))
	}

	ctx, cancel := context.WithTimeout(ctx, config.Timeout)
	defer cancel()
	conn, err := diameter.Dial(ctx, config.Address, diameter.Config{
		OriginHost:   config.AS.Host,
		OriginRealm:  config.AS.realm(),
		Applications: []diameter.Application{application},
		Transport:    config.Transport,
		// One notification at a time, and in order however slowly they are printed.
		Limits: diameter.Limits{InFlight: 1, BurstWait: math.MaxInt64, MessageBytes: maxMessageBytes, CERTimeout: config.Timeout},
	})
	if err != nil {
		return nil, config.explain(err)
	}
	return &Client{config: config, conn: conn, route: shproto.Route{
		OriginHost:       config.AS.Host,
		OriginRealm:      config.AS.realm(),
		DestinationHost:  config.DestinationHost,
		DestinationRealm: cmp.Or(config.DestinationRealm, conn.Peer().Realm),
	}}, nil
}

// pushNotification never fails a PNR for good. An HSS may send it down any connection of the AS, so it may be meant
// for another process.
func (config Config) pushNotification(ctx context.Context, pnr *diameter.Request) (diameter.AVPs, error) {
	if config.Notify != nil {
		if config.Notify(ctx, Content{User: userOf(pnr.AVPs), UserData: pnr.Bytes(shproto.UserData)}) == nil {
			return nil, nil
		}
	}
	return nil, diameter.Errorf(diameter.TooBusy, "this connection takes no notifications now; send it again")
}

func (config Config) explain(err error) error {
	refusal, _ := errors.AsType[*diameter.Error](err)
	network, _ := errors.AsType[*net.OpError](err)
	timeout, _ := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case refusal != nil:
		return fmt.Errorf("%s refused the connection with %s; check that it knows --origin-host %s as an Sh peer "+
			"at this address", config.Address, resultText(refusal.Result, refusal.Message), config.AS.Host)
	case errors.Is(err, sctp.ErrUnavailable):
		return sctp.ErrUnavailable
	case config.redirected && network != nil && network.Op == "dial":
		return fmt.Errorf("cannot reach %s: %w (--resolve gives a host's address)", config.Address, network.Err)
	case config.redirected:
		return err
	case errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("nothing listens on %s; start the HSS (make run), or give its address with --hss", config.Address)
	case network != nil && network.Op == "dial":
		return fmt.Errorf("cannot reach %s: %w; check --hss and any firewall on the way", config.Address, network.Err)
	case config.Transport.TLS != nil:
		return config.explainTLS(err)
	case timeout != nil && timeout.Timeout():
		return fmt.Errorf("%s sent no CEA within %s; check that --hss is a Diameter port without TLS, or raise --timeout",
			config.Address, config.Timeout)
	default:
		return fmt.Errorf("%w; check --origin-host, which the HSS must know, and that --hss is a Diameter port without TLS", err)
	}
}

func (config Config) explainTLS(err error) error {
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return fmt.Errorf("%s: %w; check --tls-ca and --tls-server-name", config.Address, err)
	}
	return fmt.Errorf("%w; check that %s is a Diameter port with TLS, and that it accepts --tls-cert", err, config.Address)
}

// Do sends a request and waits for the answer. One that is not a success comes back as a *Refusal.
func (c *Client) Do(ctx context.Context, request Request) (*Answer, error) {
	answer, err := c.ask(ctx, request)
	switch {
	case err != nil:
		return nil, err
	case answer.Result == diameter.RedirectIndication && !c.config.Redirects.Refuse:
		return c.follow(ctx, request, answer)
	case !answer.Result.IsSuccess():
		return nil, &Refusal{answer}
	}
	return answer, nil
}

// ask returns this peer's answer, whatever its result.
func (c *Client) ask(ctx context.Context, request Request) (*Answer, error) {
	offered := c.config.AS.Features
	answer, err := c.exchange(ctx, request, offered)
	if err == nil && answer.Result == shproto.FeatureUnsupported {
		// The M bit covers all the features on offer, of which the request may need only some (TS 29.229 7.2.1).
		if common := offered & answer.features; common != offered && common.Has(request.Needs) {
			answer, err = c.exchange(ctx, request, common)
		}
	}
	return answer, err
}

func (c *Client) exchange(ctx context.Context, request Request, offered shproto.Features) (*Answer, error) {
	avps := request.AVPs
	if offered != 0 {
		avps = append(diameter.AVPs{offered.AVP(request.Needs&offered != 0)}, avps...)
	}
	ctx, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	m, err := c.conn.Request(ctx, shproto.NewRequest(request.Command, c.route, avps...))
	if err == nil {
		answer := newAnswer(request, offered, m)
		answer.from = c
		return answer, nil
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("%w after %s (see --timeout)", err, c.config.Timeout)
	}
	if request.Command == shproto.CommandProfileUpdate {
		err = fmt.Errorf("%w; the update may have been applied, so pull before you repeat it", err)
	}
	return nil, fmt.Errorf("no answer from %s: %w", c.config.Address, err)
}

// Close disconnects in good order, within a bounded time.
func (c *Client) Close() { c.closeAllBut(nil) }
