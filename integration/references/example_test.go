package references_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

func TestClientFindsEveryReferenceInTheExampleNetwork(t *testing.T) {
	t.Parallel()
	node := h.NewDatabase(t).StartNode("--example")
	const bob = "sip:bob@ims.example.org"
	// Each command is a user, a reference and flags. Each path must lead to a value.
	commands := map[uint32][]struct{ args, paths string }{
		0:  {{alice + " RepositoryData -s MMTEL-Services", "RepositoryData"}},
		10: {{alice + " IMSPublicIdentity --identity-set all,registered,implicit,alias", "AllIdentities RegisteredIdentities ImplicitIdentities AliasIdentities"}},
		11: {{alice + " IMSUserState", "IMSUserState=1"}},
		12: {{alice + " S-CSCFName", "SCSCFName"}},
		13: {{alice + " InitialFilterCriteria", "InitialFilterCriteria"}},
		14: {
			{alice + " LocationInformation --domain cs", "CellGlobalId"},
			{alice + " LocationInformation --nodes mme --local-time-zone with-location --udr-flags rat-type", "E-UTRANCellGlobalId TimeZone RATtype"},
			{bob + " LocationInformation", "RoutingAreaId TWAN-SSID NRCellGlobalId GeographicalInformation"},
		},
		15: {{alice + " UserState --domain cs", "CSUserState"}, {alice + " UserState", "EPSUserState"}, {bob + " UserState", "/PSUserState Sh-5GSUserState"}},
		16: {{alice + " ChargingInformation", "PrimaryEventChargingFunctionName"}},
		17: {{alice + " MSISDN", "/MSISDN ExtendedMSISDN"}},
		18: {{conference + " PSIActivation", "PSIActivation"}},
		19: {{alice + " DSAI --dsai-tag mmtel", "DSAI"}},
		21: {{alice + " ServiceLevelTraceInfo", "ServiceLevelTraceInfo"}},
		22: {{alice + " IPAddressSecureBindingInformation", "IPv4Address"}},
		23: {{alice + " ServicePriorityLevel", "ServicePriorityLevel"}},
		24: {{"+15550100001 SMSRegistrationInfo", "IP-SM-GW-Number SCAddress"}},
		26: {{alice + " TADSinformation", "IMSVoiceOverPSSessionSupport=1"}},
		27: {{alice + " STN-SR", "STN-SR"}},
		28: {{alice + " UE-SRVCC-Capability", "UE-SRVCC-Capability"}},
		29: {{alice + " ExtendedPriority", "ExtendedPriority"}},
		30: {{alice + " CSRN", "CSRN"}},
		31: {{"sip:reception@ims.example.org ReferenceLocationInformation --user-name desk@ims.example.org", "AccessValue"}},
		32: {{"bob-phone@devices.example.org IMSI", "IMSI"}},
		33: {{alice + " IMSPrivateUserIdentity", "IMSPrivateUserIdentity"}},
		34: {{alice + " IMEISV", "IMEISV"}},
		35: {{bob + " UE-5G-SRVCC-Capability", "UE-5G-SRVCC-Capability"}},
	}
	run := func(t *testing.T, command string) string {
		t.Helper()
		out := h.Run(t, append(strings.Fields("sh "+command), "--hss", node.Diameter, "--json")...)
		var answer struct {
			ShData string `json:"sh_data"`
		}
		if err := json.Unmarshal([]byte(out.Stdout), &answer); err != nil || out.ExitCode != 0 {
			t.Fatalf("%s: %+v", command, out)
		}
		return answer.ShData
	}
	for _, r := range table {
		t.Run(fmt.Sprint(r.reference), func(t *testing.T) {
			if r.reference == 25 { // It cannot be pulled.
				run(t, "subscribe "+alice+" UEReachabilityForIP")
				return
			}
			if len(commands[r.reference]) == 0 {
				t.Fatal("no command asks for it")
			}
			for _, c := range commands[r.reference] {
				facts := factsOf(t, []byte(run(t, "pull "+c.args)))
				for path := range strings.FieldsSeq(c.paths) {
					if !slices.ContainsFunc(facts, func(fact string) bool { return strings.Contains("/"+fact, path) && !strings.HasSuffix(fact, "=") }) {
						t.Errorf("%s gives no %s: %q", c.args, path, facts)
					}
				}
			}
		})
	}
}
