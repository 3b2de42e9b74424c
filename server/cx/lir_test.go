package cx

import (
	"testing"
)

func TestCriteriaThatServeAnUnregisteredUser(t *testing.T) {
	t.Parallel()
	point := func(conjunctive, triggers string) string {
		return "<TriggerPoint><ConditionTypeCNF>" + conjunctive + "</ConditionTypeCNF>" + triggers + "</TriggerPoint>"
	}
	const (
		invite      = "<SPT><Group>0</Group><Method>INVITE</Method></SPT>"
		register    = "<SPT><Group>0</Group><Method>REGISTER</Method></SPT>"
		originating = "<SPT><Group>1</Group><SessionCase>0</SessionCase></SPT>"
		terminating = "<SPT><Group>1</Group><SessionCase>2</SessionCase></SPT>"
		notOutgoing = "<SPT><ConditionNegated>1</ConditionNegated><Group>1</Group><SessionCase>0</SessionCase></SPT>"
	)
	for content, want := range map[string]bool{
		"": true,
		"<ProfilePartIndicator>0</ProfilePartIndicator>": false,
		"<ProfilePartIndicator>1</ProfilePartIndicator>": true,
		point("1", register):                             false,
		point("1", register+invite):                      true,
		point("0", register+invite):                      false,
		point("1", invite+originating):                   false,
		point("0", invite+originating):                   true,
		point("1", invite+originating+terminating):       true,
		point("true", invite+notOutgoing):                true,

		`<v:ProfilePartIndicator xmlns:v="urn:v">0</v:ProfilePartIndicator>`:             true,
		`<v:ProfilePartIndicator xmlns:v="urn:v">all</v:ProfilePartIndicator>`:           true,
		"<ProfilePartIndicator>0</ProfilePartIndicator><Extension><\u2c00/></Extension>": false,
	} {
		c, err := readCriterion("<InitialFilterCriteria>" + content + "</InitialFilterCriteria>")
		if err != nil {
			t.Fatal(err)
		}
		if c.servesUnregistered() != want {
			t.Errorf("%s: want %t", content, want)
		}
	}
}
