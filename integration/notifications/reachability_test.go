package notifications_test

import (
	"testing"

	h "pghss/integration/harness"
)

// 7.6.17, and 6.1.4.1 on One-Time-Notification.
func TestReachabilityIsNotifiedOnceForEachKindOfNode(t *testing.T) {
	n := newNetwork(t)
	for kind, leaf := range map[string]string{
		"mme":          reachableMME,
		"sgsn":         reachability + ext + "UEIPReachabilitySGSN=0",
		"amf":          reachability + ext + ext + "UEIPReachabilityAMF3GPP=0",
		"amf_non_3gpp": reachability + ext + ext + "UEIPReachabilityAMFnon3GPP=0",
	} {
		setNode := func(assignment string) string {
			return "UPDATE serving_nodes SET " + assignment + " WHERE kind = '" + kind + "'"
		}
		for _, c := range []change{
			gives(reach("phone", kind), leaf),
			gives(setNode("reachable_at = now()"), leaf),
			gives(setNode("reachable_at = reachable_at, name = 'other'")),
			gives(setNode("reachable_at = NULL")),
			gives(setNode("state = 'attached_not_reachable_for_paging'")),
			gives(setNode("state = 'attached_reachable_for_paging'"), leaf),
			gives(setNode("state = 'connected_reachable_for_paging'")),
			gives(setNode("state = 'detached'")),
			gives(setNode("state = 'connected_reachable_for_paging'"), leaf),
		} {
			t.Log(c.sql)
			subscribe(n.as, about(alice, 25, oneTime))
			n.Exec(c.sql)
			n.expect(n.as, c.want...)
		}
		n.Exec(reach("phone", kind))
		n.expect(n.as)
	}
}

func TestReachabilityIsThatOfTheNamedDevice(t *testing.T) {
	n := newNetwork(t)
	for _, p := range []topic{
		about(alice, 25, oneTime), aboutPhoneNumber(25, oneTime), aboutDevice(phoneName, 25, oneTime),
		about(family, 25, oneTime, h.UserName.Text("phone")), about(family, 25, oneTime, h.UserName.Text(phoneIMSI)),
	} {
		subscribe(n.as, p)
		n.Exec(reach("tablet", "mme") + ";" + reach("phone", "vlr") + ";" + reach("phone", "twan"))
		n.expect(n.as)
		n.Exec(reach("phone", "mme"))
		n.expect(n.as, reachableMME).ExpectText(h.UserIdentity, p.user.Text()).ExpectText(h.UserName, p.keys.Get(h.UserName).Text())
	}
}

func TestTwoNodesThatReportAtOnceNotifyOnce(t *testing.T) {
	n := newNetwork(t)
	subscribe(n.as, about(alice, 25, oneTime))
	first := n.Begin(reach("phone", "mme"))
	second := n.start(reach("phone", "sgsn"))
	n.AwaitBlocked(1)
	first.Commit()
	if err := <-second; err != nil {
		t.Fatal(err)
	}
	n.expect(n.as, reachableMME)
}
