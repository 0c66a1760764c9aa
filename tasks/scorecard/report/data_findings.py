"""Remarks on the applications, made as they are read, split and turned into terms."""

from ....schemas.text import Text

PURE = Text(
    "In {feature}, {label} holds only {kind} loans ({rows:,}). That is separation, so its points "
    "come from a penalised fit. Check that it was known at application.",
    "Em {feature}, {label} só tem {kind} créditos ({rows:,}). Há separação, pelo que os seus "
    "pontos vêm de um ajuste penalizado. Confirme que era conhecido na proposta.",
)
BUT = Text("every value but {value}", "o conjunto dos valores diferentes de {value}")
CAPPED = Text(
    "Far values of {feature} ({rows:,}) would steer its coefficient, so it is capped at {low:,.6g} "
    "and {high:,.6g}. If they are errors or codes, correct them or name them under sentinels.",
    "Os valores extremos de {feature} ({rows:,}) dominariam o seu coeficiente, pelo que fica "
    "limitada entre {low:,.6g} e {high:,.6g}. Se forem erros ou códigos, corrija-os ou indique-os "
    "em sentinels.",
)
ALIASED = Text(
    "{name} is collinear with {others}, so it has no coefficient of its own.",
    "{name} é colinear com {others}, pelo que não tem coeficiente próprio.",
)
COARSE = Text(
    "The columns form too few profiles to tell applicants apart, so equal profiles may be on "
    "both sides of the split.",
    "As colunas formam poucos perfis para distinguir proponentes, pelo que perfis iguais podem "
    "ficar dos dois lados da partição.",
)
REPEATED = Text(
    "The {rows:,} applications form {groups:,} groups of one obligor or profile, each kept on one "
    "side of the split. Standard errors treat rows as independent, so they are too small.",
    "As {rows:,} propostas formam {groups:,} grupos de um só devedor ou perfil, cada um mantido de "
    "um lado da partição. Os erros-padrão tratam as linhas como independentes, pelo que pecam por "
    "defeito.",
)
BY_TIME = Text(
    "The test sample is the applications from {month} on, less {rows:,} whose obligor or profile "
    "had applied before.",
    "A amostra de teste são as propostas a partir de {month}, menos {rows:,} cujo devedor ou "
    "perfil já tinha aparecido.",
)
UNDECIDED = Text(
    "{rows:,} rows have a blank {target} and were left out.",
    "{rows:,} linhas têm {target} em branco e ficaram de fora.",
)
BAD, GOOD = Text("bad", "maus"), Text("good", "bons")
