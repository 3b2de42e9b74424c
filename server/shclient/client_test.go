package shclient_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"pghss/server/diameter"
	"pghss/server/shclient"
	"pghss/server/shdata"
	"pghss/server/shproto"
)

const aliceAVP = "700={601=sip:alice@example.net} "

// printed is what a one-shot command would print.
type printed struct{ out, status strings.Builder }

// do sends a request, and prints its answer or failure.
func (p *printed) do(t *testing.T, client *shclient.Client, request shclient.Request, json bool) <-chan error {
	printer := &shclient.Printer{Out: &p.out, Status: &p.status, JSON: json}
	return async(func() error {
		answer, err := client.Do(t.Context(), request)
		if err != nil {
			printer.Failure(err)
			return err
		}
		return printer.Answer(answer)
	})
}

func TestRealmsComeFromTheHostNameAndTheCEA(t *testing.T) {
	t.Parallel()
	hss := startHSS(t)
	var p printed
	done := p.do(t, hss.dial(tas), tas.Pull(shclient.Pull{Query: notes}), false)
	udr := hss.expect("306 628=15 " + aliceAVP + "704=Notes 703=0$")
	equal(t, wire(udr.AVPs[3:6]), "264=tas.example.net 296=example.net 283=vendor.example")
	udr.answer(diameter.Success)
	check(t, receive(t, done))
	equal(t, p.status.String(), "2001 DIAMETER_SUCCESS; the HSS has no such data\n")
	equal(t, p.out.String(), "")
}

func TestAMissingFeatureIsNamed(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		as      shclient.AS
		request string
		result  diameter.Result
		want    string
	}{
		"Release 6 HSS": {tas, "306 628=15* 700", diameter.AVPUnsupported, "this HSS does not support Notif-Eff"},
		"5011":          {tas, "306 628=15* 700", shproto.FeatureUnsupported, "this HSS does not support Notif-Eff"},
		"M bit ignored": {tas, "306 628=15* 700", diameter.Success, "warning: Notif-Eff is not in use"},
		"Release 6 AS":  {shclient.AS{Host: tas.Host}, "306 700", diameter.AVPOccursTooManyTimes, "need Notif-Eff, which --features leaves out"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			hss := startHSS(t)
			var p printed
			done := p.do(t, hss.dial(c.as), c.as.Pull(shclient.Pull{Query: about(11, 12)}), false)
			hss.expect(c.request).answer(c.result)
			equal(t, receive(t, done) == nil, c.result == diameter.Success)
			contains(t, p.status.String(), c.want)
		})
	}
}

func TestARequestIsResentWithTheCommonFeatures(t *testing.T) {
	t.Parallel()
	hss := startHSS(t)
	var p printed
	done := p.do(t, hss.dial(tas), tas.Pull(shclient.Pull{Query: about(11, 12)}), false)
	hss.expect("306 628=15* ").answer(shproto.FeatureUnsupported, shproto.NotifEff.AVP(false))
	hss.expect("306 628=1* ").answer(diameter.Success, shproto.NotifEff.AVP(false), shproto.UserData.String("<Sh-Data><a/></Sh-Data>"))
	check(t, receive(t, done))
	equal(t, p.status.String(), "2001 DIAMETER_SUCCESS\n")
	equal(t, p.out.String(), "<Sh-Data>\n  <a/>\n</Sh-Data>\n")
}

func TestTheNextSequenceNumberIsFoundByAPull(t *testing.T) {
	t.Parallel()
	hss := startHSS(t)
	client := hss.dial(tas)
	fill := func(stored string, data *shdata.ServiceData) (int, error) {
		instances := []shdata.RepositoryData{{ServiceIndication: "Notes", SequenceNumber: -1, ServiceData: data}}
		done := async(func() error { return client.FillSequenceNumbers(t.Context(), alice, instances) })
		hss.expect("306 628=15 "+aliceAVP+"704=Notes 703=0$").answer(diameter.Success, shproto.UserData.String(stored))
		err := receive(t, done)
		return instances[0].SequenceNumber, err
	}
	for stored, want := range map[string]int{
		"":                                  0,
		repository(7, ""):                   0,
		repository(0, "<ServiceData/>"):     1,
		repository(65534, "<ServiceData/>"): 65535,
		repository(65535, "<ServiceData/>"): 1,
	} {
		got, err := fill(stored, &shdata.ServiceData{})
		check(t, err)
		equal(t, got, want)
	}
	_, err := fill("", nil)
	contains(t, err, `no repository data "Notes" to delete`)
	_, err = fill("<Sh-Data>", &shdata.ServiceData{})
	contains(t, err, "can't be read")
}

func TestAClientThatIsNotWatchingHasTheHSSRetryAPNR(t *testing.T) {
	t.Parallel()
	hss := startHSS(t)
	hss.dial(tas)
	equal(t, receive(t, hss.notify(repository(1, ""))), 3004)
}

func TestAnUnansweredUpdateMayHaveBeenApplied(t *testing.T) {
	t.Parallel()
	hss := startHSS(t)
	client := hss.dial(tas)
	ctx, cancel := context.WithCancel(t.Context())
	done := async(func() error {
		_, err := client.Do(ctx, tas.Update(alice, &shdata.Document{STNSR: new("1")}))
		return err
	})
	hss.expect("307 ")
	cancel()
	contains(t, receive(t, done), "no answer from "+hss.address, "may have been applied")
}

func TestConnectionFailuresSayWhatToCheck(t *testing.T) {
	t.Parallel()
	closed, silent := listen(t), listen(t)
	_, err := shclient.Dial(t.Context(), shclient.Config{Address: startHSS(t).address, AS: shclient.AS{Host: "stranger"}})
	contains(t, err, "3010 DIAMETER_UNKNOWN_PEER: who is that?", "--origin-host stranger")

	check(t, closed.Close())
	_, err = shclient.Dial(t.Context(), shclient.Config{Address: closed.Addr().String(), AS: tas})
	contains(t, err, "nothing listens on", "--hss")

	_, err = shclient.Dial(t.Context(), shclient.Config{Address: silent.Addr().String(), AS: tas, Timeout: 500 * time.Millisecond})
	contains(t, err, "sent no CEA within 500ms")
}
