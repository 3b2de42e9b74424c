package notifications_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	h "pghss/integration/harness"
)

// TestCopiesBuiltFromNotificationsEqualAFreshPull runs PGHSS_TEST_SEEDS seeds, starting at PGHSS_TEST_SEED. A seed
// fixes the random choices, but not how the processes interleave.
func TestCopiesBuiltFromNotificationsEqualAFreshPull(t *testing.T) {
	t.Parallel()
	setting := func(name, otherwise string) uint64 {
		n, err := strconv.ParseUint(cmp.Or(os.Getenv(name), otherwise), 10, 64)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		return n
	}
	first := setting("PGHSS_TEST_SEED", "1")
	for i := range setting("PGHSS_TEST_SEEDS", "2") {
		t.Run(fmt.Sprint("seed ", first+i), func(t *testing.T) {
			m := newModel(t, first+i)
			for range 3 {
				for range 40 {
					m.step()
				}
				m.compare()
			}
		})
	}
}

type model struct {
	*network
	random  *rand.Rand
	nodes   []*h.Node
	servers []*modelAS
	// open is a transaction that stays open over several steps, and so commits late.
	open *h.Transaction
}

func pick[T any](m *model, from ...T) T { return from[m.random.IntN(len(from))] }

// changedUser are the results of a request whose user or data random SQL has removed, shared or locked.
var changedUser = []h.Result{
	h.UserUnknown, h.OperationNotAllowed, h.MissingAVP, h.SubsDataAbsent, h.PriorUpdateInProgress,
	{Code: 5108, Experimental: true}, // DIAMETER_ERROR_DSAI_NOT_AVAILABLE
}

func newModel(t *testing.T, seed uint64) *model {
	const shortWait = "--lock-wait=10ms"
	m := &model{network: newNetwork(t, shortWait), random: rand.New(rand.NewPCG(seed, 0))}
	m.as.Close()
	m.nodes = []*h.Node{m.node, m.StartNode(shortWait)}
	m.addServer(tasHost, h.NotifEff, 28, allSet, registeredSet, implicitSet, aliasSet)
	m.addServer(watcherHost, 0, 29, pick(m, allSet, registeredSet, implicitSet, aliasSet))
	return m
}

// addServer adds an AS that watches only one of the references 28 and 29, whose marks for removed data are the same.
func (m *model) addServer(host string, features, either uint32, sets ...h.AVP) {
	a := &modelAS{t: m.t, host: host, features: features, seen: map[uint32]bool{}, onSuccess: map[uint32]func(h.AVPs){}}
	add := func(stored string, topics ...topic) {
		for _, p := range topics {
			a.watches = append(a.watches, &watch{topic: p, stored: stored, parts: map[string][]string{}})
		}
	}
	for _, identity := range []string{alice, aliceTel, family} {
		add(identity, about(identity, 0, settings), about(identity, 10, sets...), about(identity, 13, tasName), about(identity, 19, mmtelTag, tasName))
		for _, ref := range []uint32{11, 12, 16, 21, 22, 23, either, 33, 35} {
			add(identity, about(identity, ref))
		}
	}
	add(conference, about(conference, 18), about(conference, 19, mmtelTag, tasName))
	add(rooms, about("sip:room-1@example.org", 13, tasName), about("sip:room-1@example.org", 18))
	add(phoneNumber, aboutPhoneNumber(10), aboutPhoneNumber(21), aboutPhoneNumber(35))
	add(phoneName, aboutDevice(phoneName, 10, registeredSet), aboutDevice(phoneName, 21))

	m.servers = append(m.servers, a)
	a.connect(pick(m, m.nodes...))
	for _, w := range a.watches {
		if m.random.IntN(4) > 0 {
			m.subscribe(a, w, false)
		}
	}
}

func (m *model) step() {
	a := pick(m, m.servers...)
	w := pick(m, a.watches...)
	switch n := m.random.IntN(20); {
	case n < 9:
		m.startWriters(1 + n%3)()
	case n == 9:
		m.toggleOpenTransaction()
	case a.conn == nil:
		m.t.Log(a.host, "connects")
		a.connect(pick(m, m.nodes...))
	case n == 10:
		m.t.Log(a.host, "disconnects")
		a.disconnect()
	case n < 14:
		m.subscribe(a, w, false)
	case n == 14:
		m.unsubscribe(a, w)
	case n == 15:
		// An AS can order a PNR and an SNA that cross only when no PNR of an earlier subscription is on its way.
		if m.unsubscribe(a, w); !w.subscribed {
			m.drain(a)
			wait := m.startWriters(2)
			m.subscribe(a, w, true)
			wait()
		}
	default:
		ref := pick[uint32](m, 0, 0, 18, 19)
		m.update(a, pick(m, slices.DeleteFunc(slices.Clone(a.watches), func(w *watch) bool { return w.ref != ref })...))
	}
}

// subscribe also renews. When the SNR races with writers, a PNR that overtakes the SNA is the newer of the two.
func (m *model) subscribe(a *modelAS, w *watch, racing bool) {
	m.t.Log(a.host, "subscribes to", w.stored, w.ref)
	a.catchUp()
	w.notified = false
	if racing {
		w.ended = false
		clear(w.parts)
	}
	if w.subscribed && !w.ended && m.random.IntN(2) == 0 && m.hasSubscription(a, w) {
		a.request(w.snr(a.conn), nil, changedUser...)
		return
	}
	a.request(w.snr(a.conn, withData), func(sna h.AVPs) {
		newer := *w
		w.subscribed, w.ended, w.parts = true, false, map[string][]string{}
		w.apply(leavesOf(m.t, sna))
		if racing && w.notified {
			w.ended = newer.ended
			maps.Copy(w.parts, newer.parts)
		}
	}, changedUser...)
}

func (m *model) unsubscribe(a *modelAS, w *watch) {
	m.t.Log(a.host, "unsubscribes from", w.stored, w.ref)
	a.request(w.snr(a.conn).Set(h.SubsReqType.Uint(1)), func(h.AVPs) { w.subscribed = false }, changedUser...)
}

func (m *model) update(a *modelAS, w *watch) {
	value := m.random.IntN(2)
	var pur *h.Message
	switch w.ref {
	case 18:
		pur = w.pur(a.conn, psiUpdate(value))
	case 19:
		pur = w.pur(a.conn, dsaiUpdate(value))
	default:
		// Older versions that are still on their way would have to be told apart by their sequence numbers.
		m.drain(a)
		next := h.Version("settings", 0, fmt.Sprintf("<v>%d</v>", m.random.Uint32()))
		if current := a.conn.Pull(w.stored, "settings"); current.Has(h.UserData) {
			next.Sequence, next.Present = current.Document().Instances[0].Sequence+1, m.random.IntN(6) > 0
		}
		pur = a.conn.PUR(w.stored, next)
	}
	written := leavesOf(m.t, pur.AVPs)
	m.t.Log(a.host, "updates", w.stored, written)
	a.request(pur, func(h.AVPs) {
		if !w.ended {
			w.apply(written)
		}
	}, append([]h.Result{h.CannotBeModified}, changedUser...)...)
}

// drain waits until an AS has all that was queued for it.
func (m *model) drain(a *modelAS) {
	if m.open != nil {
		m.toggleOpenTransaction()
	}
	m.Await("0", "SELECT count(*) FROM notification_outbox WHERE origin_host = $1", a.host)
	a.catchUp()
}

func (m *model) hasSubscription(a *modelAS, w *watch) bool {
	return m.Query("SELECT count(*) FROM sh_subscriptions WHERE (origin_host, identity, data_reference) = ($1, $2, $3::integer)", a.host, w.stored, w.ref) != "0"
}

func (m *model) compare() {
	compared := 0
	for _, a := range m.servers {
		if a.conn == nil {
			a.connect(pick(m, m.nodes...))
		}
		m.drain(a)
		answers := make([]*h.Pending, len(a.watches))
		for i, w := range a.watches {
			answers[i] = a.conn.Send(w.udr(a.conn))
		}
		for i, w := range a.watches {
			answer := answers[i].Wait()
			if !slices.Contains(changedUser, answer.Result()) {
				answer.Expect(h.Success)
			}
			fresh := withoutMarks(leavesOf(m.t, answer.AVPs))
			switch live := w.subscribed && !w.ended; {
			case live != m.hasSubscription(a, w):
				m.t.Errorf("%s, %s, reference %d: subscribed is %t at the AS and %t at the HSS", a.host, w.stored, w.ref, live, !live)
			case !live || slices.Contains(fresh, userState+"3"): // A pending authentication is never notified.
			case !slices.Equal(w.leaves(), fresh):
				m.t.Errorf("%s, %s, reference %d:\n copy %q\nfresh %q", a.host, w.stored, w.ref, w.leaves(), fresh)
			default:
				compared++
			}
		}
	}
	if compared == 0 {
		m.t.Error("no subscription was left to compare")
	}
	if m.t.Failed() {
		m.t.FailNow()
	}
}
