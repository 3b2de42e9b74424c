package notifications_test

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	h "pghss/integration/harness"
)

// The model test makes random changes by SQL, import, Sh and Cx, among peers that stall and reconnect. It checks these
// rules:
//
//  1. Documents belong to their alias set (model_sets_test.go).
//  2. Changed content has a sequence number above any that its identity saw before (model_documents_test.go).
//  3. What an AS or an S-CSCF heard last is the present value (model_sh_test.go, model_cx_test.go).
//  4. Every subscription can be ended, or ends by itself (model_sh_test.go).

// fault is a way to break a rule.
type fault string

const (
	wrongDocument      fault = "rule 1, an identity has the wrong document"
	renumbered         fault = "rule 1, a set that only changed its name has another number"
	numberReused       fault = "rule 2, changed content has a number that is not new"
	numberMovedBack    fault = "rule 2, an import moved a number back"
	numberNotObeyed    fault = "rule 2, a document lacks the number that its writer set"
	staleCopy          fault = "rule 3, an AS has a stale copy"
	lostDeregistration fault = "rule 3, an AS missed a deregistration"
	pendingNotified    fault = "rule 3, a pending authentication was notified"
	staleProfile       fault = "rule 3, an S-CSCF has a stale profile"
	wrongRegistration  fault = "rule 3, an S-CSCF and the HSS disagree on a registration"
	resendApplied      fault = "rule 3, a resent request was applied again"
	wrongSubscription  fault = "rule 4, an AS and the HSS disagree on a subscription"
	cannotUnsubscribe  fault = "rule 4, a subscription cannot be ended"
	wronglyRefused     fault = "a valid request or import was refused"
)

// TestRandomChangesLeaveNoDocumentOrCopyWrong runs PGHSS_TEST_SEEDS seeds, starting at PGHSS_TEST_SEED. A seed fixes the
// random choices, but not how the processes interleave.
func TestRandomChangesLeaveNoDocumentOrCopyWrong(t *testing.T) {
	t.Parallel()
	setting := func(name, otherwise string) uint64 {
		n, err := strconv.ParseUint(cmp.Or(os.Getenv(name), otherwise), 10, 64)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		return n
	}
	first := setting("PGHSS_TEST_SEED", "1")
	for i := range setting("PGHSS_TEST_SEEDS", "1") {
		t.Run(fmt.Sprint("seed ", first+i), func(t *testing.T) {
			t.Parallel()
			report := func(f fault, detail string) { t.Errorf("%s: %s", f, detail) }
			newModel(t, h.NewDatabase(t), h.Binary(t), first+i, report).run()
		})
	}
}

type model struct {
	*network
	binary  string
	random  *rand.Rand
	report  func(f fault, detail string)
	nodes   []*h.Node
	servers []*modelAS
	scscfs  []*modelSCSCF
	// open is a transaction that stays open over several steps, and so commits late.
	open *h.Transaction

	// present is what the identities saw after the last step, and histories what each has seen since it was created.
	present   identities
	histories map[string]*history
	exports   []export

	// These count the checks that were made, so that a run can't pass for lack of any.
	copiesCompared, profilesCompared int
}

func pick[T any](m *model, from ...T) T { return from[m.random.IntN(len(from))] }

// chance is true in n of all cases.
func (m *model) chance(n, all int) bool { return m.random.IntN(all) < n }

// newModel needs a database that the binary can serve.
func newModel(t *testing.T, db *h.Database, binary string, seed uint64, report func(fault, string)) *model {
	m := &model{
		network: &network{Database: db, t: t}, binary: binary, random: rand.New(rand.NewPCG(seed, 0)), report: report,
		histories: map[string]*history{},
	}
	m.Exec(networkSQL + subscribersSQL + "INSERT INTO peers (origin_host, role) VALUES ('*.cscf.example.org', 'cscf');" + givePasswords)
	for range 2 {
		// A busy machine must not turn a held PNR into a resend. The lock wait is short because of the open transaction.
		m.nodes = append(m.nodes, h.StartBinary(t, binary, "--database-url", db.URL,
			"--notification-timeout=30s", "--request-timeout=30s", "--lock-wait=10ms", "--database-connections=4"))
	}
	m.addServer(tasHost, h.NotifEff, []uint32{21, 28}, allSet, registeredSet, implicitSet, aliasSet)
	m.addServer(watcherHost, 0, []uint32{23, 29}, pick(m, allSet, registeredSet, implicitSet, aliasSet))
	m.addSCSCF("one.cscf.example.org")
	m.addSCSCF("two.cscf.example.org")
	m.observe(byOthers)
	m.takeExport()
	return m
}

func (m *model) violate(f fault, format string, args ...any) {
	m.t.Helper()
	m.report(f, fmt.Sprintf(format, args...))
}

// run gives each round only some kinds of change. With all of them at once, one change would mostly hide the last.
func (m *model) run() {
	sql := []func(){m.write, m.write, m.write, m.write, m.write, m.toggleOpenTransaction, m.changeAndChangeBack}
	sets := []func(){m.moveAliasSets, m.moveAliasSets, m.moveAliasSets, m.moveImplicitSets, m.changePhoneNumber}
	documents := []func(){m.writeDocuments, m.writeDocuments, m.setSequenceNumber, m.takeExport, m.importOldExport}
	devices := []func(){m.swapSIM, m.swapSIM, m.changePhoneNumber, m.changeAndChangeBack}
	cx := []func(){m.register, m.register, m.register, m.deregister, m.restartDevice, m.restartDevice, m.resendCx, m.disturbSCSCF}
	profiles := []func(){
		m.register, m.register, m.register, m.changeProfile, m.changeProfile, m.changeProfile,
		m.moveImplicitSets, m.moveImplicitSets, m.deregisterBySQL, m.disturbSCSCF, m.disturbSCSCF,
	}

	// The rounds that run pghss import are short, because it takes the longest.
	rounds := []struct {
		steps   int
		changes []func()
	}{
		{40, sql}, {40, sql}, {24, cx}, {30, profiles}, {30, profiles}, {30, slices.Concat(sql, cx)},
		{12, sets}, {16, slices.Concat(sets, documents, documents)}, {16, slices.Concat(devices, profiles)},
	}
	m.random.Shuffle(len(rounds), func(i, j int) { rounds[i], rounds[j] = rounds[j], rounds[i] })
	for _, round := range rounds {
		m.subscribeToMost()
		m.register()
		for range round.steps {
			if m.chance(3, 5) {
				pick(m, round.changes...)()
			} else {
				m.actAsServer()
			}
			m.observe(byOthers)
		}
		m.compareServers()
		m.compareSCSCFs()
		if m.t.Failed() {
			m.t.FailNow()
		}
	}
	m.endAllSubscriptions()
	if m.copiesCompared == 0 || m.profilesCompared == 0 {
		m.t.Errorf("only %d copies at ASs and %d at S-CSCFs were left to compare", m.copiesCompared, m.profilesCompared)
	}
}

// pghss runs a command on the model's database, and returns its output if it succeeds.
func (m *model) pghss(args ...string) (output []byte, ok bool) {
	cmd := h.Command(m.t.Context(), m.t, append(args, "--database-url", m.URL)...)
	cmd.Path = m.binary
	output, err := cmd.Output()
	if exit, failed := errors.AsType[*exec.ExitError](err); failed {
		m.violate(wronglyRefused, "pghss %s: %s", args[0], exit.Stderr)
	} else if err != nil {
		m.t.Fatal(err)
	}
	return output, err == nil
}

// rows returns the result of a query as columns of text.
func (m *model) rows(sql string, args ...any) (rows [][]string) {
	for line := range strings.Lines(m.Query(sql, args...)) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "|"))
	}
	return rows
}
