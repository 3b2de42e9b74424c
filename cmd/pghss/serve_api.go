package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"pghss/server"
	"pghss/server/admin/api"
	"pghss/server/admin/tokens"
	"pghss/server/certificates"
)

// apiFlags are serve's settings for the HTTP API.
type apiFlags struct {
	APIToken         []string      `group:"HTTP API" name:"api-token" placeholder:"TOKEN" help:"Bearer tokens that may read and write. With no token of any kind, /v1 is closed."`
	APIReadToken     []string      `group:"HTTP API" name:"api-read-token" placeholder:"TOKEN" help:"Bearer tokens that may only read."`
	APITokenFile     []string      `group:"HTTP API" name:"api-token-file" placeholder:"FILE" help:"Files with one read-write token a line."`
	APIReadTokenFile []string      `group:"HTTP API" name:"api-read-token-file" placeholder:"FILE" help:"Files with one read-only token a line."`
	MakeAPIToken     bool          `group:"HTTP API" name:"make-api-token" help:"Also accept the read-write token in the file api-token in --data-dir, and make one if there is none."`
	APITimeout       time.Duration `group:"HTTP API" name:"api-timeout" default:"30s" help:"Time allowed for one API request."`
	APIMaxBody       int64         `group:"HTTP API" name:"api-max-body" default:"4194304" help:"Bytes in the body of an API request, at most 16 MiB."`
	APIConnections   int           `group:"HTTP API" name:"api-connections" default:"0" help:"How many of --database-connections the API may use at once. 0 is a quarter."`
	HTTPTLSCert      string        `group:"HTTP API" name:"http-tls-cert" placeholder:"FILE" help:"PEM certificate chain. With it, --http-listen serves only HTTPS."`
	HTTPTLSKey       string        `group:"HTTP API" name:"http-tls-key" placeholder:"FILE" help:"Its PEM private key."`
}

func (f *apiFlags) checkAPI(databaseConnections int32) error {
	switch {
	case f.APITimeout <= 0:
		return errors.New("--api-timeout must be more than 0")
	case f.APIMaxBody <= 0 || f.APIMaxBody > 16<<20:
		return errors.New("--api-max-body must be from 1 to 16777216")
	case f.APIConnections < 0 || f.APIConnections > 0 && f.APIConnections >= int(databaseConnections):
		return errors.New("--api-connections must be 0, or a number below --database-connections")
	case (f.HTTPTLSCert == "") != (f.HTTPTLSKey == ""):
		return errors.New("--http-tls-cert and --http-tls-key need each other")
	}
	return nil
}

func (f *apiFlags) applyAPI(config *server.Config, dataDir string, log zerolog.Logger) (err error) {
	config.API, config.APIConnections = api.Config{MaxBody: f.APIMaxBody, Timeout: f.APITimeout}, f.APIConnections
	files := f.APITokenFile
	if f.MakeAPIToken {
		path := filepath.Join(dataDir, "api-token")
		if err := tokens.MakeFile(path); err != nil {
			return fmt.Errorf("--make-api-token: %w", err)
		}
		log.Info().Str("file", path).Msg("the API token is in this file")
		files = append(files, path)
	}
	if err := accept(&config.API.Tokens, "--api-token", f.APIToken, files, true, log); err != nil {
		return err
	}
	if err := accept(&config.API.Tokens, "--api-read-token", f.APIReadToken, f.APIReadTokenFile, false, log); err != nil {
		return err
	}
	if f.HTTPTLSCert != "" {
		if config.HTTPTLS, err = certificates.Server(certificates.Files{Cert: f.HTTPTLSCert, Key: f.HTTPTLSKey}, log); err != nil {
			return fmt.Errorf("--http-tls-cert and --http-tls-key: %w", err)
		}
	}
	return nil
}

// accept adds the tokens of a flag and of its files. It skips empty values, which unset variables give.
func accept(set *tokens.Set, flag string, given, files []string, write bool, log zerolog.Logger) error {
	const shortToken = 16
	blank := func(value string) bool { return strings.TrimSpace(value) == "" }
	for _, path := range slices.DeleteFunc(files, blank) {
		found, err := tokens.ReadFile(path)
		if err != nil {
			return fmt.Errorf("%s-file: %w", flag, err)
		}
		given = append(given, found...)
	}
	for i, token := range slices.DeleteFunc(given, blank) {
		grant, err := set.Add(strings.TrimSpace(token), write)
		if err != nil {
			return fmt.Errorf("%s: %w", flag, err)
		}
		log.Info().Str("flag", flag).Int("number", i+1).Str("actor", grant.Actor).Msg("accepting an API token")
		if len(token) < shortToken {
			log.Warn().Str("actor", grant.Actor).Msg("this API token is short enough to guess")
		}
	}
	return nil
}
