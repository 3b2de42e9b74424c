package shdata

import "testing"

func TestIndentChangesOnlyWhiteSpaceBetweenElements(t *testing.T) {
	t.Parallel()
	for in, want := range map[string]string{
		string(everything().Marshal()):              string(readEverything(t)),
		"<a x='>'>\n\n<!--c--><b> </b><c/></a><d/>": "<a x='>'>\n  <!--c-->\n  <b> </b>\n  <c/>\n</a>\n<d/>\n",
		"<a><p><b><i/></b> text\n<b/></p></a>":      "<a>\n  <p><b><i/></b> text\n<b/></p>\n</a>\n",
		"<a><b/><![CDATA[ ]]></a>":                  "<a><b/><![CDATA[ ]]></a>\n",
		`<a xml:space="preserve"> <b/></a>`:         "<a xml:space=\"preserve\"> <b/></a>\n",
		declaring("ISO-8859-1") + "<a>\xe9</a>\x00": "<a>é</a>\n",
		"text <a><b/></a>":                          "text <a><b/></a>",
		"<a><b></a>":                                "<a><b></a>",
		"":                                          "",
	} {
		if got := Indent([]byte(in)); string(got) != want {
			t.Errorf("Indent(%q) =\n%s\nwant\n%s", in, got, want)
		}
	}
}
