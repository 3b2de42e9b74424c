package provision

import (
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	cleanSheet = "name,imsi,msisdn,private_identity,public_identities\nZoë €,001010000000001,49305550100,p,tel:+49305550100\n"
	cleanJSON  = `{"subscribers":[{"name":"Zoë €","private_identities":[{"identity":"p","imsi":"001010000000001","msisdn":"49305550100"}],` +
		`"public_identities":[{"identity":"tel:+49305550100","implicit_set":"main"}]}]}` + "\n"
	cleanYAML = `subscribers:
- name: Zoë €
  private_identities:
  - {identity: p, imsi: "001010000000001", msisdn: "49305550100"}
  public_identities:
  - {identity: "tel:+49305550100", implicit_set: main}
`
)

func cleanFiles() map[Format]string {
	return map[Format]string{CSV: cleanSheet, YAML: cleanYAML, JSON: strings.ReplaceAll(cleanJSON, "[", "[\n\t"), JSONLines: cleanJSON + "{}\n"}
}

func replacing(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }

func encoded(e encoding.Encoding) func(string) string {
	return func(text string) string { return must(e.NewEncoder().String(text)) }
}

func titled(title string) func(string) string {
	return func(text string) string { return title + text }
}

func TestFilesAsPeopleSaveThemGiveTheSameResult(t *testing.T) {
	everyFormat := map[string]func(string) string{
		"clean":            replacing(),
		"UTF-8, marked":    encoded(unicode.UTF8BOM),
		"UTF-16LE, marked": encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE, marked": encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE":         encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE":         encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"Windows-1252":     encoded(charmap.Windows1252),
		"late Windows-1252": func(text string) string {
			return strings.Replace(encoded(charmap.Windows1252)(text), "Zo", strings.Repeat(" ", 2*bufferSize)+"Zo", 1)
		},
		"CRLF":             replacing("\n", "\r\n"),
		"CR":               replacing("\n", "\r"),
		"empty lines":      func(text string) string { return "\n" + strings.ReplaceAll(text, "\n", "\n\n") },
		"no last line end": strings.TrimSpace,
		"spaced numbers":   replacing("+49305550100", "+49 30 555-0100", "49305550100", "+49 30 555-0100"),
		"unquoted digits":  replacing(`"001010000000001"`, "001010000000001", `"49305550100"`, "49305550100"),
	}
	sheets := map[string]func(string) string{
		"semicolons":     replacing(",", ";"),
		"tabs":           replacing(",", "\t"),
		"sep=":           func(text string) string { return "sep=^\r\n" + strings.ReplaceAll(text, ",", "^") },
		"headings":       replacing("name,imsi", " Name , I.M.S.I.", "private_identity", "Private Identity", "public_identities", "PublicIdentities"),
		"titles":         titled("\"Subscribers; March\",,,\nName,Export 7\n,,,\n"),
		"empty columns":  replacing("\n", ",,\n,,,,,,\n"),
		"skipped column": replacing("name,", "# Notes,name,", "Zoë", "\"one,\ntwo\",Zoë"),
		"padding":        replacing(",", "\u00a0, "),
		"quotes":         func(text string) string { return `"` + replacing(",", `", "`, "\n", "\"\n\"")(text) + `"` },
		"apostrophe":     replacing(",001", ",'001"),
		"formula":        replacing("001010000000001", `="001010000000001"`, ",49305550100", `,"=""49305550100"""`),
		"joined":         func(text string) string { return text + "\uFEFF" + strings.Split(text, "\n")[0] },
	}
	d := newDatabase(t)
	d.apply(cleanYAML)
	try := func(format Format, clean string, forms map[string]func(string) string) {
		for name, save := range forms {
			for _, as := range []Format{format, Detect} {
				var warned bool
				got, err := Import(t.Context(), d.pool, "", Source{
					Format: as, Reader: iotest.HalfReader(strings.NewReader(save(clean))), Warn: func(string) { warned = true },
				})
				if err != nil || got.Subscribers != (Counts{Unchanged: 1}) || warned != strings.HasSuffix(name, "1252") {
					t.Errorf("%s, %s, as %q: %+v, warned %t, %v", format, name, as, got, warned, err)
				}
			}
		}
	}
	for format, clean := range cleanFiles() {
		try(format, clean, everyFormat)
	}
	try(CSV, cleanSheet, sheets)
}

func TestNumbersThatASpreadsheetDamagedAreRefusedInEveryFormat(t *testing.T) {
	d := newDatabase(t)
	for _, clean := range cleanFiles() {
		d.refuse(strings.Replace(clean, "001010000000001", "1.01E+12", 1), "imsi: is in scientific notation")
		d.refuse(strings.Replace(clean, "001010000000001", "1010000000001", 1), "imsi: is too short, as when a spreadsheet drops leading zeros")
		d.refuse(strings.Replace(clean, "49305550100", "4.93E+10", 1), "msisdn: is in scientific notation")
	}
}
