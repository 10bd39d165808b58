# Read by both `npm start` and `cdk deploy`. docs/configuration-keys.md lists every key.
version: 1
region: us-east-1

# The support team's models stay in Europe, but its calls pass through this gateway in the US.
settings: { accepted_warnings: [teams.support.allowed_regions] }

# A team without allowed_regions gets each model's cheapest region, on any continent.
teams:
  search:
    tier: standard
    limits: { default_output_tokens: 16000 }
    allowed_models: ["claude-*", "nova-*", "gpt-*", "titan-*", "*-rerank-*"]
    store_responses: true

  support:
    tier: sandbox
    limits: { default_output_tokens: 16000 }
    allowed_models: ["claude-haiku-*", "claude-sonnet-*", "nova-*"]
    allowed_regions: ["eu-*"]

  engineering:
    tier: premium
    store_responses: true
    limits: { default_output_tokens: 16000 }

# Who may run `gatehouse signin`: a group at the company's identity provider, and the team that it calls as.
people:
  groups: { engineers: engineering }

# To try a screened agent, uncomment this and give the team search `guardrail: mask-pii`. `npm start` simulates the
# runtime, which answers with what it was sent; a deployment needs the ARN of your own. See docs/agents.md.
# agents:
#   research:
#     protocol: http
#     runtime_arn: arn:aws:bedrock-agentcore:us-east-1:123456789012:runtime/research-Ab12Cd34Ef
#     allow: ['caller.team == "search"']
