package notifications_test

import (
	"slices"
	"strings"

	h "pghss/integration/harness"
)

// aliceAsSIP finds aliceTel, but is subscribed to and notified under its own name.
const aliceAsSIP = "sip:+" + phoneNumber + "@example.org;user=phone"

// Values of IMSUserState (TS 29.328 table D.1).
const (
	stateNotRegistered = userState + "0"
	stateRegistered    = userState + "1"
	statePending       = userState + "3"
)

// noOneDevice are the results of a request for one device's data, if it fits several devices or none.
var noOneDevice = []h.Result{h.OperationNotAllowed, h.MissingAVP, h.IdentitiesDontMatch}

// changedUser are the results of a request whose user or data a random change has removed, shared or locked.
var changedUser = append([]h.Result{
	h.UserUnknown, h.SubsDataAbsent, h.PriorUpdateInProgress,
	{Code: 5108, Experimental: true}, // DIAMETER_ERROR_DSAI_NOT_AVAILABLE
}, noOneDevice...)

// modelAS keeps a copy of what it has subscribed to.
type modelAS struct {
	*peer
	as      *h.AS
	watches []*watch
	// applied has its last SNRs that succeeded, but for those that only filled up its subscriptions.
	applied []sentSNR
}

type sentSNR struct {
	*h.Message
	watch *watch
}

// addServer adds an AS that watches the references that all do, and some more.
func (m *model) addServer(host string, features uint32, more []uint32, sets ...h.AVP) {
	a := &modelAS{peer: newPeer(host)}
	a.dial = func(node *h.Node) *h.Conn {
		if a.as = node.Connect(host); features != 0 {
			a.as = a.as.WithFeatures(features)
		}
		return a.as.Conn
	}
	a.hold = func() {
		a.as.Usually(h.Hold)
		a.as.Ping()
	}
	a.onRequest = func(_ uint32, pnr h.AVPs) { m.notify(a, pnr) }

	add := func(name string, topics ...topic) {
		for _, p := range topics {
			a.watches = append(a.watches, &watch{topic: p, name: name, parts: parts{}, notified: parts{}})
		}
	}
	for _, identity := range []string{alice, aliceTel, family} {
		add(identity, about(identity, 0, settings), about(identity, 10, sets...), about(identity, 13, tasName), about(identity, 19, mmtelTag, tasName))
		for _, ref := range append([]uint32{11, 12, 16, 22, 33, 35}, more...) {
			add(identity, about(identity, ref))
		}
	}
	const room = "sip:room-1@example.org"
	add(aliceAsSIP, about(aliceAsSIP, 0, settings), about(aliceAsSIP, 12))
	add(tablet, about(tablet, 0, settings), about(tablet, 11), about(tablet, 35, h.UserName.Text("tablet")))
	add(conference, about(conference, 18), about(conference, 19, mmtelTag, tasName))
	add(room, about(room, 13, tasName), about(room, 18))
	add(phoneNumber, aboutPhoneNumber(10), aboutPhoneNumber(21), aboutPhoneNumber(35))
	add(phoneName, aboutDevice(phoneName, 10, registeredSet), aboutDevice(phoneName, 21))
	m.servers = append(m.servers, a)
}

func (m *model) notify(a *modelAS, pnr h.AVPs) {
	leaves := leavesOf(m.t, pnr)
	m.t.Logf("  %s is told of %q: %q", a.host, pnr.Get(h.UserIdentity).Members()[0].Data, leaves)
	if slices.Contains(leaves, statePending) {
		m.violate(pendingNotified, "%s got %q", a.host, leaves)
	}
	for _, w := range a.watches {
		if w.user.Text() != pnr.Get(h.UserIdentity).Text() {
			continue
		}
		if strings.HasPrefix(leaves[0], deleted) {
			w.applyDeletion()
		} else {
			w.apply(leaves)
		}
	}
}

// actAsServer makes one AS do one thing. Only a racing SNR waits for what is queued.
func (m *model) actAsServer() {
	a := pick(m, m.servers...)
	w := pick(m, a.watches...)
	switch n := m.random.IntN(16); {
	case a.conn == nil:
		m.connect(a.peer)
	case n == 0:
		m.disconnect(a.peer)
	case n < 4 && !a.stalled:
		m.stall(a.peer, m.chance(2, 3))
	case n < 6:
		m.pull(a, w.name)
	case n == 6:
		wait := m.startWriters(2)
		m.pull(a, w.name)
		wait()
	case n < 9:
		m.renew(a, w)
	case n == 9:
		m.unsubscribe(a, w)
	case n == 10:
		// An AS can order a PNR and an SNA that cross only when no PNR of an earlier subscription is on its way.
		if m.unsubscribe(a, w); !w.subscribed {
			m.drain(a.peer)
			wait := m.startWriters(2)
			m.subscribe(a, w, true)
			wait()
			if w.subscribed && w.ended { // A deletion that crossed the SNA may have been that of an earlier identity.
				m.subscribe(a, w, false)
			}
		}
	case n == 11 && len(a.applied) > 0:
		m.resendSNR(a)
	default:
		ref := pick[uint32](m, 0, 0, 0, 18, 19)
		m.update(a, pick(m, slices.DeleteFunc(slices.Clone(a.watches), func(w *watch) bool { return w.ref != ref })...))
	}
}

// subscribeToMost makes up for the subscriptions that have ended.
func (m *model) subscribeToMost() {
	for _, a := range m.servers {
		m.connect(a.peer)
		for _, w := range a.watches {
			if m.chance(3, 4) && !w.live() {
				m.subscribe(a, w, false)
			}
		}
		a.applied = nil
	}
}

// renew may ask for no data, if the subscription still stands.
func (m *model) renew(a *modelAS, w *watch) {
	if m.chance(1, 2) && w.live() && m.hasSubscription(a, w) {
		m.t.Log(a.host, "renews", w)
		m.await(a.peer, a.send(w.snr(a.as), nil), changedUser)
	} else {
		m.subscribe(a, w, false)
	}
}

// subscribe takes the SNA as newer than any PNR before it, unless the SNR races with writers.
func (m *model) subscribe(a *modelAS, w *watch, racing bool) {
	a.catchUp()
	clear(w.notified)
	snr := w.snr(a.as, withData)
	m.await(a.peer, a.send(snr, func(sna h.AVPs) {
		m.t.Log(a.host, "subscribes to", w, leavesOf(m.t, sna))
		if !racing {
			clear(w.notified)
		}
		w.subscribed, w.ended = true, w.ended && len(w.notified) > 0
		w.replace(leavesOf(m.t, sna))
		a.applied = append(a.applied, sentSNR{snr, w})
	}), changedUser)
}

// unsubscribe checks rule 4. Only a lock is a reason to refuse.
func (m *model) unsubscribe(a *modelAS, w *watch) {
	m.t.Log(a.host, "unsubscribes from", w)
	snr := w.snr(a.as).Set(h.SubsReqType.Uint(1))
	existed := m.hasSubscription(a, w)
	result := m.await(a.peer, a.send(snr, func(h.AVPs) {
		w.subscribed = false
		a.applied = append(a.applied, sentSNR{snr, w})
	}), changedUser).Result()
	if existed && result != h.PriorUpdateInProgress && (result != h.Success || m.hasSubscription(a, w)) {
		m.violate(cannotUnsubscribe, "%s, %s: %s", a.host, w, result)
	}
}

// resendSNR first does the opposite of an SNR, and then sends that again as an agent would after a failover.
func (m *model) resendSNR(a *modelAS) {
	snr := pick(m, a.applied...)
	if snr.Get(h.SubsReqType).Uint() == 0 {
		m.unsubscribe(a, snr.watch)
	} else {
		m.subscribe(a, snr.watch, false)
	}
	m.t.Log(a.host, "resends an SNR for", snr.watch)
	before := m.hasSubscription(a, snr.watch)
	m.await(a.peer, a.send(snr.Resend(), nil), changedUser)
	if after := m.hasSubscription(a, snr.watch); after != before {
		m.violate(resendApplied, "%s, %s: subscribed went from %t to %t", a.host, snr.watch, before, after)
	}
}

// pull reads all that an AS may watch of one user.
func (m *model) pull(a *modelAS, name string) {
	m.t.Log(a.host, "pulls", name)
	a.catchUp()
	var answers []*h.Pending
	for _, w := range a.watches {
		if w.name == name {
			answers = append(answers, m.sendUDR(a, w))
		}
	}
	for _, answer := range answers {
		m.await(a.peer, answer, changedUser)
	}
}

func (m *model) sendUDR(a *modelAS, w *watch) *h.Pending {
	clear(w.notified)
	return a.send(w.udr(a.as), func(uda h.AVPs) { w.replace(leavesOf(m.t, uda)) })
}

func (m *model) update(a *modelAS, w *watch) {
	value, numbering := m.random.IntN(2), byOthers
	var pur *h.Message
	switch w.ref {
	case 18:
		pur = w.pur(a.as, psiUpdate(value))
	case 19:
		pur = w.pur(a.as, dsaiUpdate(value))
	default:
		a.catchUp()
		next := h.Version("settings", 0, m.newContent())
		if current := m.await(a.peer, m.sendUDR(a, w), changedUser); current.Has(h.UserData) {
			next.Sequence, next.Present = current.Document().Instances[0].Sequence+1, m.chance(5, 6)
		} else {
			numbering = byWriter
		}
		pur = a.as.PUR(w.name, next)
	}
	written := leavesOf(m.t, pur.AVPs)
	m.await(a.peer, a.send(pur, func(h.AVPs) {
		m.t.Log(a.host, "updates", w, written)
		if numbering == byWriter { // The AS knows that the last document has gone, and its subscription with it.
			w.subscribed = false
		} else if !w.ended {
			w.apply(written)
		}
	}), append([]h.Result{h.CannotBeModified}, changedUser...))
	m.observe(numbering)
}

// subscriptions returns those that the HSS has for an AS, by the String of their watches.
func (m *model) subscriptions(a *modelAS) map[string]bool {
	found := map[string]bool{}
	for _, row := range m.rows("SELECT requested_identity || ', reference ' || data_reference FROM sh_subscriptions WHERE origin_host = $1", a.host) {
		found[row[0]] = true
	}
	return found
}

func (m *model) hasSubscription(a *modelAS, w *watch) bool { return m.subscriptions(a)[w.String()] }

// compareServers checks rule 3 for each AS, once it has all that was queued.
func (m *model) compareServers() {
	for _, a := range m.servers {
		m.drain(a.peer)
		atHSS := m.subscriptions(a)
		copies, answers := map[*watch][]string{}, map[*watch]*h.Pending{}
		for _, w := range a.watches {
			if w.live() != atHSS[w.String()] {
				// Rule 4 lets a subscription end by itself with the device that it names, which no PNR can say.
				if !w.live() || !w.keys.Has(h.UserName) {
					m.violate(wrongSubscription, "%s, %s: subscribed is %t at the AS and %t at the HSS", a.host, w, w.live(), !w.live())
				}
				w.subscribed = false
			}
			if w.live() {
				copies[w], answers[w] = w.leaves(), m.sendUDR(a, w)
			}
		}
		for _, w := range a.watches {
			if answers[w] != nil {
				m.compare(a, w, copies[w], m.await(a.peer, answers[w], changedUser))
			}
		}
	}
}

func (m *model) compare(a *modelAS, w *watch, held []string, uda h.Received) {
	fresh := withoutMarks(leavesOf(m.t, uda.AVPs))
	pending := slices.Contains(fresh, statePending)
	switch {
	case slices.Contains(noOneDevice, uda.Result()):
		// There is no present value until the user has one device again.
		if m.chance(1, 3) {
			m.unsubscribe(a, w)
		}
	case slices.Equal(held, fresh), pending && slices.Contains(held, stateNotRegistered):
		m.copiesCompared++
	case pending && slices.Contains(held, stateRegistered):
		m.violate(lostDeregistration, "%s believes that %s is registered", a.host, w.name)
	default:
		m.violate(staleCopy, "%s, %s:\n copy %q\nfresh %q", a.host, w, held, fresh)
	}
}

func (m *model) endAllSubscriptions() {
	for _, a := range m.servers {
		atHSS := m.subscriptions(a)
		for _, w := range a.watches {
			if atHSS[w.String()] {
				a.send(w.snr(a.as).Set(h.SubsReqType.Uint(1)), nil).Wait()
			}
		}
		if left := m.subscriptions(a); len(left) > 0 {
			m.violate(cannotUnsubscribe, "%s still has %v", a.host, left)
		}
	}
}
