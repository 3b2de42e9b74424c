package slf_test

import "testing"

func TestWildcardAsListedIsLocated(t *testing.T) {
	db, slf := located(t)
	const digits = "sip:ext![[:digit:]]+!@ims.example.org"
	db.Exec("INSERT INTO located_identities SELECT id, 'wildcard', $1 FROM hss_locations WHERE name = 'north'", digits)
	as := slf.Connect(tas)
	for wildcard, want := range map[string]string{
		digits:            north,
		"tel:+155503!.*!": south,
		// As text, this one is also covered by north's "sip:room!.*!".
		"sip:room-![0-9]+!@ims.example.org": south,
	} {
		expectHosts(t, wildcard, as.Pull(wildcard, "Notes"), want)
	}
}
