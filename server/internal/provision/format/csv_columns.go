package format

import (
	"cmp"
	"regexp"
	"strings"
	"unicode"

	"pghss/server/internal/provision/check"
	"pghss/server/internal/provision/document"
)

// scope is the part of a subscriber that a column describes.
type scope uint8

const (
	ofSubscriber scope = iota
	ofPrivate          // The one private identity of the row.
	ofPublic           // Every public identity: one value for all, or one each.
)

// column is a column of CSV.
type column struct {
	name  string
	scope scope
	path  []string // Its keys within the scope.
	// fallback is what export writes for a public identity that has no value, beside one that has.
	fallback string
}

func newColumn(s scope, name, path string) *column {
	return &column{name: name, scope: s, path: strings.Split(cmp.Or(path, name), "."), fallback: nullCell}
}

func (c *column) defaultsTo(fallback string) *column {
	c.fallback = fallback
	return c
}

func (c *column) secret() bool { return c.path[0] == "auth" }

var (
	nameColumn        = newColumn(ofSubscriber, "name", "")
	imsiColumn        = newColumn(ofPrivate, "imsi", "")
	msisdnColumn      = newColumn(ofPrivate, "msisdn", "")
	privateColumn     = newColumn(ofPrivate, "private_identity", "identity")
	publicsColumn     = newColumn(ofPublic, "public_identities", "identity")
	profileColumn     = newColumn(ofPublic, "service_profile", "")
	implicitSetColumn = newColumn(ofPublic, "implicit_set", "")
	externalsColumn   = newColumn(ofPrivate, "external_identifiers", "")

	// sheetColumns are in the order of an export.
	sheetColumns = []*column{
		nameColumn, imsiColumn, msisdnColumn, privateColumn, publicsColumn, profileColumn, implicitSetColumn,
		newColumn(ofPublic, "alias_set", ""),
		newColumn(ofPublic, "barred", "").defaultsTo("false"),
		newColumn(ofPublic, "identity_type", "type").defaultsTo(document.PublicUser),
		newColumn(ofPublic, "psi_active", "").defaultsTo("true"),
		newColumn(ofPublic, "service_priority_level", ""),
		newColumn(ofPrivate, "additional_msisdn", ""),
		externalsColumn,
		newColumn(ofPrivate, "imeisv", ""),
		newColumn(ofPrivate, "stn_sr", ""),
		newColumn(ofPrivate, "srvcc_capable", ""),
		newColumn(ofPrivate, "srvcc_5g_capable", ""),
		newColumn(ofPrivate, "sms_centre", ""),
		newColumn(ofPrivate, "preconfigured_ip_sm_gw", ""),
		newColumn(ofPrivate, "ipv4_address", ""),
		newColumn(ofPrivate, "ipv6_prefix", ""),
		newColumn(ofPrivate, "ipv6_interface_identifier", ""),
		newColumn(ofPrivate, "reference_access_type", "reference_location.access_type"),
		newColumn(ofPrivate, "reference_access_info", "reference_location.access_info"),
		newColumn(ofPrivate, "reference_access_value", "reference_location.access_value"),
		newColumn(ofSubscriber, "scscf_name", ""),
		newColumn(ofSubscriber, "charging_primary_event", "charging.primary_event"),
		newColumn(ofSubscriber, "charging_secondary_event", "charging.secondary_event"),
		newColumn(ofSubscriber, "charging_primary_collection", "charging.primary_collection"),
		newColumn(ofSubscriber, "charging_secondary_collection", "charging.secondary_collection"),
		newColumn(ofPrivate, "k", "auth.k"),
		newColumn(ofPrivate, "op", "auth.op"),
		newColumn(ofPrivate, "opc", "auth.opc"),
		newColumn(ofPrivate, "amf", "auth.amf"),
		newColumn(ofPrivate, "sqn", "auth.sqn"),
		newColumn(ofPrivate, "password", "auth.password"),
	}

	// keyColumns can name a subscriber. The first that a sheet has does.
	keyColumns = []*column{nameColumn, imsiColumn, privateColumn, msisdnColumn}
	keyRules   = map[*column]check.Rule{nameColumn: check.Name, imsiColumn: check.IMSI, privateColumn: check.Word, msisdnColumn: check.E164}

	headingAliases = map[string]string{
		"ki": "k", "impi": "privateidentity", "impu": "publicidentities", "publicidentity": "publicidentities", "smscenter": "smscentre",
	}
)

// letters drops the case, spacing and punctuation in which headings differ.
func letters(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || strings.ContainsRune("_-.#'", r) {
			return -1
		}
		return unicode.ToLower(r)
	}, heading)
}

var columnsByLetters = func() map[string]*column {
	found := map[string]*column{}
	for _, c := range sheetColumns {
		found[letters(c.name)] = c
	}
	return found
}()

func columnHeaded(heading string) *column {
	heading = letters(heading)
	return columnsByLetters[cmp.Or(headingAliases[heading], heading)]
}

// ColumnName returns the column that a field of the row's subscriber came from.
func (r *row) ColumnName(keys []string) string {
	if len(keys) == 0 {
		return ""
	}
	parents, key := keys[:len(keys)-1], keys[len(keys)-1]
	if key == "identity" && r.ColumnName(parents) == publicsColumn.name {
		return publicsColumn.name
	}
	for _, c := range sheetColumns {
		if c.path[len(c.path)-1] == key {
			return c.name
		}
	}
	return key
}

const nullCell = "null"

// cellValue undoes the two ways of making a spreadsheet keep a cell as text, '007 and ="007", and says if it did.
func cellValue(cell string) (value string, marked bool) {
	if value, marked = strings.CutPrefix(strings.TrimLeftFunc(cell, isPadding), "'"); marked {
		return value, true
	}
	value = strings.TrimRightFunc(value, isPadding)
	if len(value) > 2 && strings.HasPrefix(value, `="`) && strings.HasSuffix(value, `"`) {
		return strings.ReplaceAll(value[2:len(value)-1], `""`, `"`), true
	}
	return value, false
}

func isPadding(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' }

var (
	spreadsheetExponent = regexp.MustCompile(`^\d+([.,]\d+)?[eE]\+\d+$`)
	shortNumber         = regexp.MustCompile(`^[1-9]\d{0,12}$`)
)

// damage is what a spreadsheet has visibly done to a cell that was not marked as text.
func (c *column) damage(value string) error {
	switch {
	case strings.Contains(value, "+") && spreadsheetExponent.MatchString(value):
		return check.ErrScientific
	case c == imsiColumn && len(value) < 14 && shortNumber.MatchString(value):
		return check.ErrLostZeros
	}
	return nil
}

// cell is the inverse of cellValue. It marks what would run as a formula, or would be read back as something else.
func (c *column) cell(value string) string {
	read, _ := cellValue(value)
	formula := strings.IndexAny(value, "=+-@＝＋－＠") == 0
	if formula || read != value || strings.EqualFold(value, nullCell) || c.damage(value) != nil {
		return "'" + value
	}
	return value
}

var (
	escapeItem   = strings.NewReplacer(`\`, `\\`, `|`, `\|`)
	unescapeItem = strings.NewReplacer(`\\`, `\`, `\|`, `|`)
)

// splitItems splits a cell that has a value for each public identity.
func splitItems(cell string) (items []string) {
	start := 0
	for i := 0; i < len(cell); i++ {
		switch cell[i] {
		case '\\':
			i++
		case '|':
			items, start = append(items, unescapeItem.Replace(cell[start:i])), i+1
		}
	}
	return append(items, unescapeItem.Replace(cell[start:]))
}

const listSeparators = ",;|"

func isListSeparator(r rune) bool {
	return unicode.IsSpace(r) || strings.ContainsRune(listSeparators, r)
}

var (
	// A URI may hold any of the separators, so only one that stands before a scheme counts.
	beforeScheme = regexp.MustCompile(`[\s\pZ,;|](?i:sips?|tel):`)
	// This would pass for a parameter of the URI before it, and be dropped.
	withoutScheme = regexp.MustCompile(`(@|^tel:)[^!]*;\s*(\+?\d|[^=]*@)`)
)

func splitURIs(cell string) (uris []string) {
	start := 0
	for _, match := range append(beforeScheme.FindAllStringIndex(cell, -1), []int{len(cell)}) {
		if uri := strings.TrimFunc(cell[start:match[0]], isListSeparator); uri != "" {
			uris = append(uris, uri)
		}
		start = match[0]
	}
	return uris
}

// splitAddresses splits a list of local@domain, whose local parts may hold separators.
func splitAddresses(cell string) (addresses []string) {
	for word := range strings.FieldsSeq(cell) {
		if strings.Count(word, "@") == 1 {
			addresses = append(addresses, strings.TrimRight(word, listSeparators))
		} else {
			addresses = append(addresses, strings.FieldsFunc(word, isListSeparator)...)
		}
	}
	return addresses
}
