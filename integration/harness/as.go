package harness

import (
	"fmt"
	"testing"
)

const noStateMaintained = 1

var shApplicationID = VendorSpecificApplicationID.Group(VendorID.Uint(Vendor3GPP), AuthApplicationID.Uint(ShApplication))

// AS is an application server on a connection. Its builders (UDR, PUR, SNR) return a request that a test can alter
// before it goes to Do or Send. Its verbs (Pull, Update, Subscribe) build, send and wait.
type AS struct {
	*Conn
	Host string

	always []AVP
}

// Relay returns an AS whose requests this connection carries, as an agent's would. It gets the PNRs for its host.
func (as *AS) Relay(host string) *AS {
	return &AS{Conn: as.Conn, Host: host, always: []AVP{RouteRecord.Text(host)}}
}

// WithFeatures returns the same AS, naming these features in every request.
func (as *AS) WithFeatures(bits uint32) *AS {
	return &AS{Conn: as.Conn, Host: as.Host, always: append([]AVP{Features(1, bits)}, as.always...)}
}

// Features makes a Supported-Features AVP with the M bit set.
func Features(list, bits uint32) AVP {
	return SupportedFeatures.Group(VendorID.Uint(Vendor3GPP), FeatureListID.Uint(list), FeatureList.Uint(bits))
}

// User makes the User-Identity of a public identity.
func User(identity string) AVP { return UserIdentity.Group(PublicIdentity.Text(identity)) }

// BaseRequest builds a request of the base protocol.
func (as *AS) BaseRequest(command uint32, avps ...AVP) *Message {
	m := &Message{Flags: FlagRequest, Command: command, HopByHop: identifiers.Add(1), EndToEnd: identifiers.Add(1)}
	return m.Add(OriginHost.Text(as.Host), OriginRealm.Text(Realm)).Add(avps...)
}

// CER builds a request that advertises Sh.
func (as *AS) CER() *Message {
	return as.BaseRequest(CapabilitiesExchange, HostIPAddress.Text("\x00\x01\x7f\x00\x00\x01"), VendorID.Uint(0),
		ProductName.Text("test AS"), SupportedVendorID.Uint(Vendor3GPP), shApplicationID)
}

// Request builds an Sh request: the AVPs that all have, and then these.
func (as *AS) Request(command uint32, avps ...AVP) *Message {
	id := identifiers.Add(1)
	m := &Message{Flags: FlagRequest | FlagProxiable, Command: command, Application: ShApplication, HopByHop: id, EndToEnd: identifiers.Add(1)}
	return m.Add(SessionID.Text(fmt.Sprintf("%s;1;%d", as.Host, id)), shApplicationID, AuthSessionState.Uint(noStateMaintained),
		OriginHost.Text(as.Host), OriginRealm.Text(Realm), DestinationRealm.Text(Realm)).Add(avps...).Add(as.always...)
}

// UDR builds a request for repository data.
func (as *AS) UDR(identity string, indications ...string) *Message {
	return as.Request(UserDataCommand, repositoryKey(identity, indications)...)
}

// PUR builds an update of repository data.
func (as *AS) PUR(identity string, instances ...Instance) *Message {
	return as.Request(ProfileUpdate, User(identity), DataReference.Uint(0), UserData.Text(ShData(instances...)))
}

// SNR builds a subscription to repository data.
func (as *AS) SNR(identity string, indications ...string) *Message {
	return as.Request(SubscribeNotifications, append(repositoryKey(identity, indications), SubsReqType.Uint(0))...)
}

func repositoryKey(identity string, indications []string) []AVP {
	avps := []AVP{User(identity)}
	for _, indication := range indications {
		avps = append(avps, ServiceIndication.Text(indication))
	}
	return append(avps, DataReference.Uint(0))
}

// Pull reads repository data.
func (as *AS) Pull(identity string, indications ...string) Received {
	as.t.Helper()
	return as.Do(as.UDR(identity, indications...))
}

// Update writes repository data.
func (as *AS) Update(identity string, instances ...Instance) Received {
	as.t.Helper()
	return as.Do(as.PUR(identity, instances...))
}

// Subscribe subscribes to repository data.
func (as *AS) Subscribe(identity string, indications ...string) Received {
	as.t.Helper()
	return as.Do(as.SNR(identity, indications...))
}

// Unsubscribe ends subscriptions to repository data.
func (as *AS) Unsubscribe(identity string, indications ...string) Received {
	as.t.Helper()
	return as.Do(as.SNR(identity, indications...).Set(SubsReqType.Uint(1)))
}

// Ping makes a watchdog exchange. What the node wrote before it has then been read.
func (as *AS) Ping() {
	as.t.Helper()
	as.Do(as.BaseRequest(DeviceWatchdog).Set(OriginHost.Text(as.peer))).Expect(Success)
}

// Received is a message from the node. Its Expect methods end the test on a mismatch.
type Received struct {
	*Message

	t testing.TB
}

// Expect checks an answer's result.
func (r Received) Expect(want Result) Received {
	r.t.Helper()
	if got := r.Result(); got != want {
		r.t.Fatalf("got %s, want %s, in %s", got, want, r)
	}
	return r
}

// ExpectFailed checks an answer's result, and the AVP that Failed-AVP holds. That may be inside its group.
func (r Received) ExpectFailed(want Result, code Code) AVP {
	r.t.Helper()
	r.Expect(want)
	for members := r.Get(FailedAVP).Members(); len(members) > 0; members = members[0].Members() {
		if members.Has(code) {
			return members.Get(code)
		}
	}
	r.t.Fatalf("Failed-AVP does not hold AVP %d, in %s", code.Number, r)
	return AVP{}
}

// ExpectText checks the value of an AVP. An absent one is "".
func (r Received) ExpectText(code Code, want string) Received {
	r.t.Helper()
	if got := r.Get(code).Text(); got != want {
		r.t.Fatalf("AVP %d is %q, want %q, in %s", code.Number, got, want, r)
	}
	return r
}
