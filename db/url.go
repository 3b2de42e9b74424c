package db

import (
	"errors"
	"net/url"
	"slices"
	"strings"
)

// databaseURL is a PostgreSQL URL with its password held apart, so that no parser's error can quote it.
// It is split as libpq does: net/url refuses some host lists and reads "+" as a space.
type databaseURL struct {
	base       string   // scheme, user, hosts and database
	parameters []string // "key=value", still encoded
	password   string
}

func parseURL(raw string) (databaseURL, error) {
	scheme, rest, _ := strings.Cut(raw, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return databaseURL{}, errors.New("the database URL must look like postgres://USER:PASSWORD@HOST:5432/DATABASE")
	}
	base, password := scheme+"://", ""
	if i := strings.IndexAny(rest, "@/?"); i >= 0 && rest[i] == '@' {
		var user string
		user, password, _ = strings.Cut(rest[:i], ":")
		base, rest = base+user+"@", rest[i+1:]
	}
	// Another "@" most likely ends a password, part of which would be taken for a host or database name.
	if strings.Contains(rest, "@") {
		return databaseURL{}, errors.New(`the database URL is ambiguous: in names and passwords write "@" as %40, "/" as %2F and "?" as %3F`)
	}

	rest, query, _ := strings.Cut(rest, "?")
	u := databaseURL{base: base + rest}
	for parameter := range strings.SplitSeq(query, "&") {
		if value, ok := strings.CutPrefix(parameter, "password="); ok {
			password = value
		} else if parameter != "" {
			u.parameters = append(u.parameters, parameter)
		}
	}
	var err error
	if u.password, err = url.PathUnescape(password); err != nil {
		return databaseURL{}, errors.New(`the database URL's password has a bad escape: write "%" as %25`)
	}
	return u, nil
}

func (u databaseURL) has(key string) bool {
	return slices.ContainsFunc(u.parameters, func(p string) bool { return strings.HasPrefix(p, key+"=") })
}

func (u databaseURL) withoutPassword() string {
	if len(u.parameters) == 0 {
		return u.base
	}
	return u.base + "?" + strings.Join(u.parameters, "&")
}

// ForLibpq splits a database URL for programs such as psql. The returned URL has no password, so it may go on a
// command line, and none of the parameters that only pgx knows. Like [Open], it picks the writable one of several hosts.
func ForLibpq(rawURL string) (libpqURL, password string, err error) {
	u, config, err := parseConfig(rawURL)
	if err != nil {
		return "", "", err
	}
	u.parameters = slices.DeleteFunc(u.parameters, func(p string) bool {
		key, _, _ := strings.Cut(p, "=")
		return strings.HasPrefix(key, "pool_") || strings.HasSuffix(key, "_cache_capacity") || key == "default_query_exec_mode"
	})
	if needsWritableHost(u, config) {
		u.parameters = append(u.parameters, "target_session_attrs=read-write")
	}
	return u.withoutPassword(), u.password, nil
}
