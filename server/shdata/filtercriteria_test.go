package shdata

import (
	"strings"
	"testing"
)

const fullCriteria = `<InitialFilterCriteria xmlns:v="urn:vendor">
<Priority>10</Priority>
<TriggerPoint>
<ConditionTypeCNF>false</ConditionTypeCNF>
<SPT>
<ConditionNegated>1</ConditionNegated>
<Group>0</Group>
<Group>1</Group>
<Method>REGISTER</Method>
<Extension>
<RegistrationType>0</RegistrationType>
<RegistrationType>2</RegistrationType>
</Extension>
</SPT>
<SPT><Group>0</Group><RequestURI>sip:.*</RequestURI></SPT>
<SPT><Group>0</Group><SessionCase>4</SessionCase></SPT>
<SPT><Group>0</Group><SIPHeader><Header>From</Header><Content>a&amp;b</Content></SIPHeader></SPT>
<SPT><Group>0</Group><SessionDescription><Line>m</Line></SessionDescription></SPT>
</TriggerPoint>
<!-- telephony -->
<ApplicationServer>
<ServerName> sip:TAS.example.org;lr </ServerName>
<DefaultHandling>1</DefaultHandling>
<ServiceInfo>gold</ServiceInfo>
<Extension><IncludeRegisterRequest/><IncludeRegisterResponse/></Extension>
</ApplicationServer>
<ProfilePartIndicator>0</ProfilePartIndicator>
<Extension><Future/></Extension>
<v:Note v:by="x">text</v:Note>
</InitialFilterCriteria>`

func TestParseFilterCriteriaKeepsTheOperatorsXML(t *testing.T) {
	t.Parallel()
	got, err := ParseFilterCriteria("\n<?xml version='1.0'?>\n" + fullCriteria + "\n")
	if want := (FilterCriteria{10, "sip:TAS.example.org;lr", fullCriteria}); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestParseFilterCriteriaNamesWhatBreaksTheSchema(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ old, replacement, want string }{
		{"<Priority>10</Priority>", "", "line 3, column 1: <InitialFilterCriteria> needs <Priority>"},
		{">10<", ">-1<", "<Priority> must be a number"},
		{">10<", ">2147483648<", "<Priority> must be a number"},
		{">false<", ">no<", "<ConditionTypeCNF> must be 0, 1, false or true"},
		{"<SessionCase>4", "<SessionCase>5", "from 0 to 4"},
		{"<Method>REGISTER</Method>", "", "<RequestURI> or <Method> or"},
		{"</Method>", "</Method><SessionCase>0</SessionCase>", "<SessionCase> is not allowed here in <SPT>"},
		{"ServiceInfo", "Serviceinfo", "<Serviceinfo> is not allowed here"},
		{"sip:TAS", "TAS", "must be a SIP URI"},
		{"sip:TAS.example.org;lr", "tel:+1", "not a tel URI"},
		{"<Priority>", `<Priority id="1">`, "attribute id"},
		{"xmlns:v", "xmlns", "must not be in a namespace"},
		{"<TriggerPoint>", "<TriggerPoint>text", "text is not allowed"},
		{"</InitialFilterCriteria>", "</InitialFilterCriteria>" + shortestCriteria, "follows the end"},
		{"InitialFilterCriteria", "IFCs", "root element is <IFCs>"},
	} {
		_, err := ParseFilterCriteria(strings.ReplaceAll(fullCriteria, c.old, c.replacement))
		wantError(t, c.replacement, err, c.want)
	}
}
