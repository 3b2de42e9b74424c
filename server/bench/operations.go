package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"pghss/server/shclient"
	"pghss/server/shdata"
)

// An operation sends one request about a user and checks the answer.
type operation func(g *Generator, ctx context.Context, c *connection, user int) error

var operations = map[string]struct {
	do operation
	cx bool // as a CSCF, and not as an AS
}{
	"pull":      {do: (*Generator).pull},
	"call":      {do: (*Generator).call},
	"update":    {do: (*Generator).update},
	"subscribe": {do: (*Generator).subscribe},
	"uar":       {(*Generator).authorize, true},
	"lir":       {(*Generator).locate, true},
	"mar":       {(*Generator).authenticate, true},
	"sar":       {(*Generator).register, true},
}

// Mix gives each operation's share of the requests, by name.
type Mix map[string]int

// Check reports a Mix that can't be run.
func (m Mix) Check() error {
	total := 0
	for name, share := range m {
		if operations[name].do == nil {
			return fmt.Errorf("there is no operation %q; there are %s", name, strings.Join(slices.Sorted(maps.Keys(operations)), ", "))
		}
		if share < 0 {
			return fmt.Errorf("the share of %s is negative", name)
		}
		total += share
	}
	if total == 0 {
		return errors.New("the mix has no operation with a share above 0")
	}
	return nil
}

// needs reports which of the two applications the mix uses. The empty one, for setting up, uses Sh.
func (m Mix) needs() (sh, cx bool) {
	for name := range m {
		sh, cx = sh || !operations[name].cx, cx || operations[name].cx
	}
	return sh || !cx, cx
}

// chooser returns the operations in use, and a function that picks the index of one.
func (m Mix) chooser() ([]string, func() int) {
	var names []string
	var limits []int
	total := 0
	for _, name := range slices.Sorted(maps.Keys(m)) {
		if m[name] > 0 {
			total += m[name]
			names, limits = append(names, name), append(limits, total)
		}
	}
	return names, func() int {
		i, _ := slices.BinarySearch(limits, 1+rand.IntN(total))
		return i
	}
}

var (
	errWrongData      = errors.New("success, but without the user's repository data")
	errIncompleteData = errors.New("success, but without all the data for a call")
)

func (g *Generator) query(user int) shclient.Query {
	return shclient.Query{
		User:               shclient.User{PublicIdentity: g.users.identity(user)},
		ServiceIndications: []string{g.users.ServiceIndication},
	}
}

func (g *Generator) read(ctx context.Context, c *connection, user int, query shclient.Query) (*shclient.Answer, error) {
	answer, err := c.sh.Do(ctx, g.config.AS.Pull(shclient.Pull{Query: query}))
	if err == nil && !bytes.Contains(answer.UserData, []byte(g.users.marker(user))) {
		err = errWrongData
	}
	return answer, err
}

func (g *Generator) pull(ctx context.Context, c *connection, user int) error {
	_, err := g.read(ctx, c, user, g.query(user))
	return err
}

var (
	callReferences = []shdata.Reference{
		shdata.RefRepositoryData, shdata.RefIMSPublicIdentity, shdata.RefIMSUserState, shdata.RefSCSCFName, shdata.RefMSISDN,
	}
	callElements = [][]byte{[]byte("<IMSPublicIdentity>"), []byte("<IMSUserState>"), []byte("<SCSCFName"), []byte("<MSISDN>")}
)

// call asks what a telephony server needs to set up a call.
func (g *Generator) call(ctx context.Context, c *connection, user int) error {
	query := g.query(user)
	query.References = callReferences
	answer, err := g.read(ctx, c, user, query)
	if err == nil && slices.ContainsFunc(callElements, func(element []byte) bool { return !bytes.Contains(answer.UserData, element) }) {
		return errIncompleteData
	}
	return err
}

func (g *Generator) subscribe(ctx context.Context, c *connection, user int) error {
	_, err := c.sh.Do(ctx, g.config.AS.Subscribe(shclient.Subscription{Query: g.query(user)}))
	return err
}

// version is what the generator knows of one user's repository data.
type version struct {
	known bool
	next  int
}

// update writes the next version. Updates of one user take turns, so none fails for the generator's own race.
func (g *Generator) update(ctx context.Context, c *connection, user int) error {
	turn := &g.turns[user%len(g.turns)]
	turn.Lock()
	defer turn.Unlock()
	if err := g.learnVersion(ctx, c, user); err != nil && !errors.Is(err, errWrongData) {
		return err
	}
	v := &g.versions[user]
	_, err := c.sh.Do(ctx, g.config.AS.Update(g.query(user).User, &shdata.Document{RepositoryData: []shdata.RepositoryData{{
		ServiceIndication: g.users.ServiceIndication, SequenceNumber: v.next,
		ServiceData: &shdata.ServiceData{XML: g.users.serviceData(user, time.Now())},
	}}}))
	if err == nil {
		g.updated.Add(1)
		v.next = shdata.NextSequenceNumber(v.next)
	} else if refusal, ok := errors.AsType[*shclient.Refusal](err); !ok || refusal.Result == shclient.OutOfSync || refusal.Result.Code == 5012 {
		v.known = false
	}
	return err
}

// learnVersion reads the user's data unless its version is known. It returns errWrongData if that is absent or not ours.
func (g *Generator) learnVersion(ctx context.Context, c *connection, user int) error {
	if g.versions[user].known {
		return nil
	}
	answer, err := g.read(ctx, c, user, g.query(user))
	if answer == nil {
		return err
	}
	stored, parseErr := answer.Stored(g.users.ServiceIndication)
	if parseErr != nil {
		return parseErr
	}
	g.versions[user] = version{known: true}
	if stored != nil {
		g.versions[user].next = shdata.NextSequenceNumber(stored.SequenceNumber)
	}
	return err
}
