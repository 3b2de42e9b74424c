package shclient_test

import (
	"context"
	"io"
	"testing"
	"time"

	"pghss/server/diameter"
	"pghss/server/shclient"
	"pghss/server/shproto"
)

const (
	notesSNR          = "308 628=15 " + aliceAVP + "704=Notes 703=0 "
	subscribeWithData = notesSNR + "705=0 710=1$"
	renew             = notesSNR + "705=0$"
	unsubscribe       = notesSNR + "705=1$"
)

func note(sequence int) string { return repository(sequence, "<ServiceData/>") }

// screen hands each write to the test, and fails it if the test says so.
type screen struct {
	writes  chan string
	results chan error
}

func (s screen) Write(b []byte) (int, error) {
	s.writes <- string(b)
	return len(b), <-s.results
}

type watching struct {
	*foreignHSS
	screen
	interrupt context.CancelFunc
	done      <-chan error
}

func startWatch(t *testing.T, watch shclient.Watch) watching {
	t.Parallel()
	w := watching{foreignHSS: startHSS(t), screen: screen{make(chan string), make(chan error)}}
	watch.Config = shclient.Config{Address: w.address, AS: tas, Timeout: patience}
	watch.Printer = &shclient.Printer{Out: w.screen, Status: io.Discard}
	ctx, cancel := context.WithCancel(t.Context())
	w.interrupt, w.done = cancel, async(func() error { return watch.Run(ctx) })
	receive(t, w.connected)
	return w
}

func (w watching) shows(text string) {
	w.t.Helper()
	contains(w.t, receive(w.t, w.writes), text)
	w.results <- nil
}

// subscribed answers the first SNR.
func (w watching) subscribed() {
	w.t.Helper()
	w.expect(subscribeWithData).answer(diameter.Success, shproto.UserData.String(note(1)))
	w.shows(">1<")
}

func (w watching) unsubscribes() {
	w.t.Helper()
	w.expect(unsubscribe).answer(diameter.Success)
	check(w.t, receive(w.t, w.done))
}

func TestWatchPrintsThePresentDataBeforeAPNRThatOvertookIt(t *testing.T) {
	w := startWatch(t, shclient.Watch{Query: &notes, Count: 1})
	snr := w.expect(subscribeWithData)
	pna := w.notify(note(2))
	select {
	case text := <-w.writes:
		t.Fatalf("printed before the SNA: %s", text)
	case <-time.After(50 * time.Millisecond): // Nothing signals that a PNR is being held.
	}
	snr.answer(diameter.Success, shproto.UserData.String(note(1)))
	w.shows(">1<")
	w.shows(">2<")
	equal(t, receive(t, pna), 2001)
	w.unsubscribes()
}

func TestWatchAcknowledgesOnlyWhatItPrinted(t *testing.T) {
	w := startWatch(t, shclient.Watch{Query: &notes})
	w.subscribed()
	pna := w.notify(note(2))
	receive(t, w.writes)
	w.results <- io.ErrClosedPipe
	equal(t, receive(t, pna), 3004)
	snr := w.expect(unsubscribe)
	equal(t, receive(t, w.notify(note(3))), 3004)
	snr.answer(diameter.Success)
	contains(t, receive(t, w.done), "closed pipe")
}

func TestWatchPullsWhenTheSNAHasNoData(t *testing.T) {
	w := startWatch(t, shclient.Watch{Query: &notes})
	w.expect(subscribeWithData).answer(diameter.Success)
	w.expect("306 ").answer(diameter.Success, shproto.UserData.String(note(4)))
	w.shows(">4<")
	w.interrupt()
	w.unsubscribes()
}

func TestWatchReconnectsAndSubscribesAgain(t *testing.T) {
	w := startWatch(t, shclient.Watch{Query: &notes})
	w.subscribed()
	check(t, w.server.Conns(tas.Host)[0].Close())
	w.expect(subscribeWithData).answer(diameter.UnableToComply)
	w.subscribed()
	pna := w.notify(note(2))
	w.shows(">2<")
	equal(t, receive(t, pna), 2001)
	w.interrupt()
	w.unsubscribes()
}

func TestWatchRenewsUntilItIsRefused(t *testing.T) {
	w := startWatch(t, shclient.Watch{Query: &notes, Keep: true})
	w.expect(subscribeWithData).answer(diameter.Success,
		shproto.UserData.String(note(1)), shproto.ExpiryTime.Time(time.Now().Add(time.Second)))
	w.shows(">1<")
	w.expect(renew).answer(shproto.UserDataCannotBeNotified)
	contains(t, receive(t, w.done), "5104")
}

func TestWatchEndsOnlyWhenTheDataIsReallyGone(t *testing.T) {
	w := startWatch(t, shclient.Watch{Query: &notes})
	w.subscribed()
	for _, result := range []diameter.Result{diameter.Success, shproto.SubsDataAbsent} {
		w.notify(repository(2, ""))
		w.shows(">2<")
		w.expect(renew).answer(result)
	}
	check(t, receive(t, w.done))
}

func TestWatchEndsAfterAOneTimeNotification(t *testing.T) {
	w := startWatch(t, shclient.Watch{Query: new(about(25))})
	w.expect("308 628=15 " + aliceAVP + "703=25 705=0 712=0$").answer(diameter.Success)
	w.notify("<Sh-Data><Sh-IMS-Data><Extension><UEReachabilityForIP/></Extension></Sh-IMS-Data></Sh-Data>")
	w.shows("UEReachabilityForIP")
	check(t, receive(t, w.done))
}

func TestWatchUndoesItsSubscriptionsWhenOneIsRefused(t *testing.T) {
	w := startWatch(t, shclient.Watch{Query: &shclient.Query{User: alice, ServiceIndications: []string{"Notes", "Drafts"}}})
	w.subscribed()
	w.expect("308 628=15 " + aliceAVP + "704=Drafts ").answer(shproto.SubsDataAbsent)
	w.expect(unsubscribe).answer(diameter.Success)
	contains(t, receive(t, w.done), "RepositoryData Drafts", "5106")
}

func TestWatchWithoutAUserOnlyListens(t *testing.T) {
	w := startWatch(t, shclient.Watch{Count: 1})
	pna := w.notify(note(2))
	w.shows(">2<")
	equal(t, receive(t, pna), 2001)
	check(t, receive(t, w.done))
}
