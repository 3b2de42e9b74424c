package api_test

import (
	"crypto/tls"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	h "pghss/integration/harness"
	"pghss/server/certificates/certificatestest"
)

func TestWithoutATokenTheAPIIsClosed(t *testing.T) {
	t.Parallel()
	node := h.NewDatabase(t).StartNode("--api-token", "")
	for _, token := range []string{"", " ", writeToken} {
		connect(t, node, token).do(403, "GET /peers", "").says("--api-token")
	}
}

func TestTokensAllowWhatTheyShouldAndAreNeverShown(t *testing.T) {
	t.Parallel()
	const next, reader = "next-0123456789abcdef", "read-0123456789abcdef"
	n := start(t, "--log-level", "debug", "--api-read-token", reader, "--api-token-file", h.WriteFile(t, "tokens", "# new\r\n"+next+"\r\n"))
	for _, token := range []string{"", writeToken[1:], writeToken + "0", "# new"} {
		refused := connect(t, n.node, token).do(401, "GET /subscribers/alice", "")
		equal(t, strings.HasPrefix(refused.header.Get("WWW-Authenticate"), "Bearer"), true)
	}
	readOnly := connect(t, n.node, reader)
	readOnly.get("/subscribers/alice")
	for _, call := range []string{"PUT /subscribers/x", "DELETE /subscribers/alice", "POST /notifications/failed/1/retry", "PUT /traces/alice"} {
		readOnly.do(403, call, `{}`)
	}

	n.do(201, "PUT "+aliceData+"/A", data("<a/>"))
	connect(t, n.node, next).do(200, "PUT "+aliceData+"/A", data("<b/>"))
	n.do(201, "PUT /subscribers/bob", `{}`)
	n.db.Expect("2|api", "SELECT count(DISTINCT changed_by), min(source) FROM repository_data_history WHERE changed_by LIKE 'token:%'")
	actor := n.db.Query("SELECT changed_by FROM repository_data_history WHERE sequence_number = 0")
	n.db.Expect(actor+"|api", "SELECT DISTINCT changed_by, source FROM audit_trail WHERE object_name = 'bob'")

	help := h.Command(t.Context(), t, "serve", "--api-read-token", reader, "--help")
	help.Env = append(help.Env, "PGHSS_API_TOKEN="+writeToken)
	usage, err := help.CombinedOutput()
	equal(t, err, nil)
	clash := h.Run(t, "serve", "--database-url", n.db.URL, "--api-token", next, "--api-read-token", next)
	equal(t, strings.Contains(clash.Stderr, "both read-write and read-only"), true)
	equal(t, strings.Contains(n.node.Log(), actor), true)
	equal(t, strings.Contains(n.node.Log()+string(usage)+clash.Stderr+actor, "0123456789abcdef"), false)
}

func TestAMadeTokenIsPrivateAndLastsAndWorksOverTLS(t *testing.T) {
	t.Parallel()
	db, dir := h.NewDatabase(t), filepath.Join(t.TempDir(), "data")
	path := filepath.Join(dir, "api-token")
	first := db.StartNode("--make-api-token", "--data-dir", dir)
	content, err := os.ReadFile(path)
	equal(t, err, nil)
	info, err := os.Stat(path)
	equal(t, err, nil)
	equal(t, info.Mode().Perm(), 0o600)
	token := strings.TrimSpace(string(content))
	equal(t, strings.Contains(first.Log(), path) && !strings.Contains(first.Log(), token), true)
	first.Stop()

	authority := certificatestest.NewAuthority(t)
	issued := authority.Issue("127.0.0.1")
	c := connect(t, db.StartNode("--make-api-token", "--data-dir", dir, "--http-tls-cert", issued.CertFile, "--http-tls-key", issued.KeyFile), token)
	equal(t, c.try("GET /peers", "").status == 200, false)
	c.base = strings.Replace(c.base, "http", "https", 1)
	c.http.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: authority.Pool()}
	c.do(201, "PUT /subscribers/bob", `{}`)
}

func TestASIMKeyIsWriteOnly(t *testing.T) {
	t.Parallel()
	n := start(t, "--log-level", "debug")
	const key = "5ec2e75ec2e75ec2e75ec2e75ec2e7ab"
	withKey := func(fields string) string {
		return strings.Replace(aliceBody, `"imsi": "001010000000001"`, strings.ReplaceAll(fields, "KEY", key), 1)
	}
	seen := n.do(200, "PUT /subscribers/alice", withKey(`"auth": {"k": "KEY", "opc": "KEY", "password": "KEY"}`)).body
	for fields, status := range map[string]int{
		`"auth": {"k": "KEY0"}`: 422, `"auth": {"KEY": 1}`: 422, `"auth": "KEY"`: 422, `"k": "KEY"`: 422, `"imsi": "KEY"`: 422,
		`"auth": {"op": "KEY", "opc": "KEY"}`: 422, `"auth": {"sqn": "KEY"}`: 422, `"auth": {"k": KEY}`: 400, `"auth": {"k" "KEY"}`: 400,
	} {
		seen += n.do(status, "PUT /subscribers/alice", withKey(fields)).body
	}
	read := n.get("/subscribers/alice")
	n.do(200, "PUT /subscribers/alice", read.body)
	n.db.Expect(key+"|"+key, "SELECT encode(k, 'hex'), password FROM credentials")
	seen += read.body + n.get("/subscribers").body + n.get("/search?q=alice").body

	n.db.Expect("credentials", `SELECT string_agg(table_name, ',') FROM information_schema.tables WHERE table_schema = current_schema()
		AND query_to_xml(format('SELECT t::text FROM %I t', table_name), false, false, '')::text LIKE '%' || $1 || '%'`, key[:12])
	n.do(204, "DELETE /subscribers/alice", "")
	seen += n.db.Query("TABLE audit_trail") + n.db.Query("TABLE repository_data_history") + n.node.Log()
	equal(t, strings.Contains(strings.ToLower(seen), key[:12]), false)
}
