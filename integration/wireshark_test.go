package integration_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pghss/db/dbtest"
	h "pghss/integration/harness"
)

func TestWiresharkDecodesAllFourProcedures(t *testing.T) {
	tshark, text2pcap := dbtest.Tool(t, "tshark"), dbtest.Tool(t, "text2pcap")
	db, node, as := serving(t)
	as = as.WithFeatures(h.NotifEff | h.UpdateEff)
	as.Pull(alice, mmtel, absent).Expect(h.Success)
	as.Update(alice, version(mmtel, 1), version(voicemail, 9)).Expect(h.OutOfSync)
	as.Update("sip:room-1@ims.example.org", version(mmtel, 0)).Expect(h.Success)
	as.Do(as.UDR(alice).Set(h.DataReference.Uint(99))).Expect(h.InvalidAVPValue)
	as.Do(as.SNR(alice, mmtel).Add(sendData, h.UserName.Text(alicePrivate), h.ExpiryTime.Time(time.Now().Add(time.Hour)))).Expect(h.Success)
	db.Exec(changeSQL(mmtel, 1))
	as.NextPNR()
	db.AwaitEmptyOutbox()
	as.Ping()
	node.Stop()
	as.AwaitClose()

	var dump strings.Builder
	for _, frame := range as.Recording() {
		fmt.Fprintf(&dump, "%s 000000 % x\n", map[bool]string{true: "O", false: "I"}[frame.FromHSS], frame.Bytes)
	}
	run := func(tool string, args ...string) string {
		t.Helper()
		var stderr strings.Builder
		cmd := exec.CommandContext(t.Context(), tool, args...)
		cmd.Stderr = &stderr
		output, err := cmd.Output()
		if err != nil {
			t.Fatalf("%s: %v\n%s", tool, err, &stderr)
		}
		return string(output)
	}
	capture := filepath.Join(t.TempDir(), "sh.pcapng")
	run(text2pcap, "-D", "-T", "40000,3868", h.WriteFile(t, "sh.txt", dump.String()), capture)

	// The last two fields are empty unless Wireshark has a complaint, such as an AVP that it doesn't know.
	got := strings.Fields(run(tshark, "-n", "-r", capture, "-T", "fields", "-E", "separator=|",
		"-e", "diameter.cmd.code", "-e", "diameter.flags.request", "-e", "diameter.Result-Code",
		"-e", "diameter.Experimental-Result-Code", "-e", "_ws.malformed", "-e", "_ws.expert.message"))
	for i := range got {
		got[i] = strings.NewReplacer("True", "1", "False", "0").Replace(got[i]) // Wireshark 4.2 changed its booleans.
	}
	want := strings.Fields(`
		257|1|||| 257|0|2001|||
		306|1|||| 306|0|2001|||
		307|1|||| 307|0||5105||
		307|1|||| 307|0|2001|||
		306|1|||| 306|0|5004|||
		308|1|||| 308|0|2001|||
		309|1|||| 309|0|2001|||
		280|1|||| 280|0|2001|||
		282|1|||| 282|0|2001|||`)
	if !slices.Equal(got, want) {
		t.Errorf("tshark read\n%s\nwant\n%s", got, want)
	}
}
