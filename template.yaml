AWSTemplateFormatVersion: "2010-09-09"
Transform:
  # Resolves parameters first. Without it, SAM leaves the agent's alias on the old version when
  # only a parameter changes.
  - AWS::LanguageExtensions
  - AWS::Serverless-2016-10-31
Description: orbit-hooks, the backend for a voice agent

# What repeats is written once. `&name` names a value, `*name` uses it again, and `<<: *name` copies its keys.
# CloudFormation does not read these, so deploy with the SAM CLI, which writes them out.
Metadata:
  cfn-lint:
    # W1030 takes the empty default of ExistingTableStreamArn for an ARN.
    config: {ignore_checks: [W1030, W1100, W1101]}

Parameters:
  AlarmEmail:
    Type: String
    Default: ""
    Description: Where alarms are sent. Leave empty for nowhere.
  Desk:
    Type: String
    Default: "off"
    AllowedValues: ["off", "on"]
    Description: Whether to serve the front desk's page, at the output DeskUrl.
  Architecture:
    Type: String
    Default: x86_64
    AllowedValues: [x86_64, arm64]
    Description: Set it in samconfig.toml, where it changes both the build and the functions. arm64 is untested.
  MemorySize:
    Type: Number
    Default: 512
    MinValue: 128
    MaxValue: 10240
    Description: Megabytes for the functions that callers wait for. Lambda gives CPU in proportion.
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 3653]
  ConcurrencyLimit:
    Type: String
    Default: "0"
    AllowedPattern: ^(0|[1-9][0-9]*)$
    Description: >-
      The most instances of each public function, reserved from the account's. 0 sets no cap. The deployment
      fails unless 100 executions stay unreserved, and a new account does not have that many.
  KeepWarm:
    Type: String
    Default: "on"
    AllowedValues: ["off", "on"]
    Description: Whether to ping the functions that callers wait for each minute, so that a call meets no cold start.
  ProvisionedConcurrency:
    Type: String
    Default: "0"
    AllowedPattern: ^(0|[1-9][0-9]*)$
    Description: Instances of the agent function that are kept started. They are billed by the hour.
  MaxDeliveryAttempts:
    Type: Number
    Default: 8
    MinValue: 2
    MaxValue: 50
    Description: How often the worker tries an event before it becomes a dead letter.
  InboxEvents:
    Type: CommaDelimitedList
    Default: ""
    Description: Event names that a rule copies to a queue for your own code, such as booking.created.
  OrbitApiUrl:
    Type: String
    Default: ""
    Description: Where texts are sent. Leave empty for Orbit's own API.
  OrbitSignature:
    Type: String
    Default: any
    AllowedValues: [any, timestamped, plain]
  EdesySignature:
    Type: String
    Default: any
    AllowedValues: [any, timestamped, plain]
  VapiSignature:
    Type: String
    Default: any
    AllowedValues: [any, timestamped, plain]
    Description: timestamped takes only Vapi's HMAC, and plain only its shared secret.
  OrbitaliOverlapSeconds:
    Type: Number
    Default: 3600
    MinValue: 0
    Description: How long Orbitali's previous secret still works after a change.
  OrbitOverlapSeconds:
    Type: Number
    Default: 129600
    MinValue: 0
    Description: How long Orbit's previous secret still works after a change.
  EdesyOverlapSeconds:
    Type: Number
    Default: 3600
    MinValue: 0
    Description: How long Edesy's previous secret still works after a change.
  RetellOverlapSeconds:
    Type: Number
    Default: 3600
    MinValue: 0
    Description: How long Retell's previous secret still works after a change.
  VapiOverlapSeconds:
    Type: Number
    Default: 3600
    MinValue: 0
    Description: How long Vapi's previous secret still works after a change.
  ExistingOrbitaliSecretArn:
    Type: String
    Default: ""
    AllowedPattern: ^(arn:.+)?$
    Description: The full ARN of a secret to use. Leave empty to generate one.
  ExistingOrbitSecretArn:
    Type: String
    Default: ""
    AllowedPattern: ^(arn:.+)?$
    Description: The full ARN of a secret to use. Leave empty to generate one.
  ExistingEdesySecretArn:
    Type: String
    Default: ""
    AllowedPattern: ^(arn:.+)?$
    Description: The full ARN of a secret to use. Leave empty to generate one.
  ExistingRetellSecretArn:
    Type: String
    Default: ""
    AllowedPattern: ^(arn:.+)?$
    Description: The full ARN of a secret to use. Leave empty to generate one.
  ExistingVapiSecretArn:
    Type: String
    Default: ""
    AllowedPattern: ^(arn:.+)?$
    Description: The full ARN of a secret to use. Leave empty to generate one.
  ExistingTableName:
    Type: String
    Default: ""
    Description: A table that a deleted stack left, or one restored from a backup. Leave empty to make one.
  ExistingTableStreamArn:
    Type: String
    Default: ""
    AllowedPattern: ^(arn:.+/stream/.+)?$
    Description: The LatestStreamArn of that table.

Rules:
  AnExistingTableHasItsStream:
    RuleCondition: !Not [!Equals [!Ref ExistingTableName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref ExistingTableStreamArn, ""]]
        AssertDescription: ExistingTableName needs ExistingTableStreamArn as well.

Conditions:
  CreateTable: !Equals [!Ref ExistingTableName, ""]
  GenerateOrbitaliSecret: !Equals [!Ref ExistingOrbitaliSecretArn, ""]
  GenerateOrbitSecret: !Equals [!Ref ExistingOrbitSecretArn, ""]
  GenerateEdesySecret: !Equals [!Ref ExistingEdesySecretArn, ""]
  GenerateRetellSecret: !Equals [!Ref ExistingRetellSecretArn, ""]
  GenerateVapiSecret: !Equals [!Ref ExistingVapiSecretArn, ""]
  Capped: !Not [!Equals [!Ref ConcurrencyLimit, "0"]]
  Provisioned: !Not [!Equals [!Ref ProvisionedConcurrency, "0"]]
  SendsAlarms: !Not [!Equals [!Ref AlarmEmail, ""]]
  KeepsWarm: !Equals [!Ref KeepWarm, "on"]
  HasDesk: !Equals [!Ref Desk, "on"]
  HasInbox: !Not [!Equals [!Join ["", !Ref InboxEvents], ""]]

Globals:
  Function:
    Runtime: provided.al2023
    Handler: bootstrap
    Architectures: [!Ref Architecture]
    Environment:
      Variables:
        STACK_NAME: !Ref AWS::StackName

Resources:
  # ---- Data and secrets

  Table:
    Type: AWS::DynamoDB::Table
    Condition: CreateTable
    # Bookings, opt-outs and secrets outlive the stack. The LanguageExtensions transform refuses
    # the policy that would delete them after a failed first deployment.
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: &key-types
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema: &keys
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      TimeToLiveSpecification: {AttributeName: expires_at, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      StreamSpecification: {StreamViewType: NEW_IMAGE}

  # What `orbit-hooks config push` stores. Config says where secrets are sent, so no function may write here.
  ConfigTable:
    Type: AWS::DynamoDB::Table
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: *key-types
      KeySchema: *keys

  Queue:
    Type: AWS::SQS::Queue
    Properties: &queue
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 604800
      VisibilityTimeout: 360 # six times the worker's timeout
      SqsManagedSseEnabled: true
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: !Ref MaxDeliveryAttempts

  # Events wait here for calendars, forwards and handlers, so that a slow one delays no change to state.
  DeliveryQueue:
    Type: AWS::SQS::Queue
    Properties: *queue

  # Texts have a queue of their own, because a caller is waiting for each.
  UrgentQueue:
    Type: AWS::SQS::Queue
    Properties: *queue

  DeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      MaximumMessageSize: 1048576
      # A dead letter keeps its first timestamp, so this must be longer than the queue's.
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true

  EventBus:
    Type: AWS::Events::EventBus
    Properties:
      Name: !Ref AWS::StackName

  OrbitaliSecret:
    Type: AWS::SecretsManager::Secret
    Condition: GenerateOrbitaliSecret
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs Orbitali's requests to ${AWS::StackName}
      GenerateSecretString: &random-key
        PasswordLength: 48
        ExcludeCharacters: '!"#$%&''()*+,-./:;<=>?@[\]^_`{|}~'

  OrbitSecret:
    Type: AWS::SecretsManager::Secret
    Condition: GenerateOrbitSecret
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs Orbit's requests to ${AWS::StackName}
      GenerateSecretString: *random-key

  EdesySecret:
    Type: AWS::SecretsManager::Secret
    Condition: GenerateEdesySecret
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs Edesy's requests to ${AWS::StackName}
      GenerateSecretString: *random-key

  # Retell signs with its own API key. Until `connect retell` stores that, this is a value that nobody has.
  RetellSecret:
    Type: AWS::SecretsManager::Secret
    Condition: GenerateRetellSecret
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs Retell's requests to ${AWS::StackName}
      GenerateSecretString: *random-key

  VapiSecret:
    Type: AWS::SecretsManager::Secret
    Condition: GenerateVapiSecret
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs Vapi's requests to ${AWS::StackName}
      GenerateSecretString: *random-key

  # ---- During a call. The URLs are public: the signature is what lets a request in.

  AgentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: agent}
    Properties:
      Description: Prompts and tools behind one Server URL
      CodeUri: .
      Role: !GetAtt AgentRole.Arn
      LoggingConfig: {LogGroup: !Ref AgentLogs}
      MemorySize: !Ref MemorySize
      Timeout: 30
      FunctionUrlConfig: {AuthType: NONE}
      ReservedConcurrentExecutions: !If [Capped, !Ref ConcurrencyLimit, !Ref "AWS::NoValue"]
      # Always published, so that turning provisioned concurrency on or off keeps the URL.
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      ProvisionedConcurrencyConfig: !If
        - Provisioned
        - ProvisionedConcurrentExecutions: !Ref ProvisionedConcurrency
        - !Ref AWS::NoValue
      Environment:
        Variables:
          <<: &call-variables
            ORBITALI_SECRET_ID: !If [GenerateOrbitaliSecret, !GetAtt OrbitaliSecret.Id, !Ref ExistingOrbitaliSecretArn]
            ORBITALI_OVERLAP_SECONDS: !Ref OrbitaliOverlapSeconds
            SECRET_PREFIX: !Sub ${AWS::StackName}/tools/
            TABLE_NAME: &table-name !If [CreateTable, !Ref Table, !Ref ExistingTableName]
            CONFIG_TABLE_NAME: !Ref ConfigTable
            # No code reads this. SAM publishes a version when the cap changes, and Lambda refuses a version
            # whose code and settings are those of the last one. The cap is no such setting, but a variable is.
            CONCURRENCY_LIMIT: !Ref ConcurrencyLimit
          RETELL_SECRET_ID: !If [GenerateRetellSecret, !GetAtt RetellSecret.Id, !Ref ExistingRetellSecretArn]
          RETELL_OVERLAP_SECONDS: !Ref RetellOverlapSeconds
          VAPI_SECRET_ID: !If [GenerateVapiSecret, !GetAtt VapiSecret.Id, !Ref ExistingVapiSecretArn]
          VAPI_OVERLAP_SECONDS: !Ref VapiOverlapSeconds
          VAPI_SIGNATURE: !Ref VapiSignature
      # SAM points this at the alias. No request to the URL can have this route key.
      Events: &keep-warm
        KeepWarm:
          Type: Schedule
          Properties:
            Schedule: rate(1 minute)
            State: !If [KeepsWarm, ENABLED, DISABLED]
            Input: '{"version":"2.0","rawPath":"/","requestContext":{"routeKey":"keep-warm","timeEpoch":0,"http":{"method":"POST"}}}'

  AgentLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  AgentRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: &lambda-may-assume
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: lambda.amazonaws.com}
            Action: sts:AssumeRole
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt AgentLogs.Arn
              - &read-call-secrets
                Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource:
                  - !If [GenerateOrbitaliSecret, !GetAtt OrbitaliSecret.Id, !Ref ExistingOrbitaliSecretArn]
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${AWS::StackName}/tools/*
              # Retell's is also its API key, so only the two functions that verify its requests may read these.
              - &read-platform-secrets
                Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource:
                  - !If [GenerateRetellSecret, !GetAtt RetellSecret.Id, !Ref ExistingRetellSecretArn]
                  - !If [GenerateVapiSecret, !GetAtt VapiSecret.Id, !Ref ExistingVapiSecretArn]
              - &use-table
                Effect: Allow
                Action:
                  - dynamodb:GetItem
                  - dynamodb:Query
                  - dynamodb:PutItem
                  - dynamodb:DeleteItem
                  - dynamodb:ConditionCheckItem
                Resource: &table-arn !If
                  - CreateTable
                  - !GetAtt Table.Arn
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTableName}
              - &read-config
                Effect: Allow
                Action: dynamodb:GetItem
                Resource: !GetAtt ConfigTable.Arn

  AssistantRequestFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: assistant-request}
    Properties:
      Description: Prompts only
      CodeUri: .
      Role: !GetAtt AssistantRequestRole.Arn
      LoggingConfig: {LogGroup: !Ref AssistantRequestLogs}
      MemorySize: !Ref MemorySize
      Timeout: 30
      FunctionUrlConfig: {AuthType: NONE}
      ReservedConcurrentExecutions: !If [Capped, !Ref ConcurrencyLimit, !Ref "AWS::NoValue"]
      Environment:
        Variables: {<<: *call-variables, ORBITALI_ROUTE: assistant-request}
      Events: *keep-warm

  AssistantRequestLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  AssistantRequestRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *lambda-may-assume
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt AssistantRequestLogs.Arn
              - *read-call-secrets
              - *use-table
              - *read-config

  ToolCallFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: tool-call}
    Properties:
      Description: Tools only
      CodeUri: .
      Role: !GetAtt ToolCallRole.Arn
      LoggingConfig: {LogGroup: !Ref ToolCallLogs}
      MemorySize: !Ref MemorySize
      Timeout: 30
      FunctionUrlConfig: {AuthType: NONE}
      ReservedConcurrentExecutions: !If [Capped, !Ref ConcurrencyLimit, !Ref "AWS::NoValue"]
      Environment:
        Variables: {<<: *call-variables, ORBITALI_ROUTE: tool-call}
      Events: *keep-warm

  ToolCallLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  ToolCallRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *lambda-may-assume
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt ToolCallLogs.Arn
              - *read-call-secrets
              - *use-table
              - *read-config

  # ---- The front desk. The URL is public: signing in is what lets a person in. Its role reads no secret.

  DeskFunction:
    Type: AWS::Serverless::Function
    Condition: HasDesk
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: desk}
    Properties:
      Description: The front desk's page
      CodeUri: .
      Role: !GetAtt DeskRole.Arn
      LoggingConfig: {LogGroup: !Ref DeskLogs}
      MemorySize: 512
      Timeout: 30
      FunctionUrlConfig: {AuthType: NONE}
      ReservedConcurrentExecutions: !If [Capped, !Ref ConcurrencyLimit, !Ref "AWS::NoValue"]
      Environment:
        Variables:
          WEBSITE: "on"
          TABLE_NAME: *table-name
          CONFIG_TABLE_NAME: !Ref ConfigTable

  DeskLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasDesk
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  DeskRole:
    Type: AWS::IAM::Role
    Condition: HasDesk
    Properties:
      AssumeRolePolicyDocument: *lambda-may-assume
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt DeskLogs.Arn
              - *use-table
              # The scan runs once, to let a search find the bookings that an earlier release stored.
              - Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:Scan]
                Resource: *table-arn
              - *read-config

  # ---- Events

  OrbitEventsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: orbit-events}
    Properties:
      Description: Verifies the vendors' events and queues them
      CodeUri: .
      Role: !GetAtt OrbitEventsRole.Arn
      LoggingConfig: {LogGroup: !Ref OrbitEventsLogs}
      MemorySize: 256
      Timeout: 15
      FunctionUrlConfig: {AuthType: NONE}
      ReservedConcurrentExecutions: !If [Capped, !Ref ConcurrencyLimit, !Ref "AWS::NoValue"]
      Environment:
        Variables:
          ORBIT_SECRET_ID: !If [GenerateOrbitSecret, !GetAtt OrbitSecret.Id, !Ref ExistingOrbitSecretArn]
          ORBIT_SIGNATURE: !Ref OrbitSignature
          ORBIT_OVERLAP_SECONDS: !Ref OrbitOverlapSeconds
          EDESY_SECRET_ID: !If [GenerateEdesySecret, !GetAtt EdesySecret.Id, !Ref ExistingEdesySecretArn]
          EDESY_SIGNATURE: !Ref EdesySignature
          EDESY_OVERLAP_SECONDS: !Ref EdesyOverlapSeconds
          RETELL_SECRET_ID: !If [GenerateRetellSecret, !GetAtt RetellSecret.Id, !Ref ExistingRetellSecretArn]
          RETELL_OVERLAP_SECONDS: !Ref RetellOverlapSeconds
          VAPI_SECRET_ID: !If [GenerateVapiSecret, !GetAtt VapiSecret.Id, !Ref ExistingVapiSecretArn]
          VAPI_OVERLAP_SECONDS: !Ref VapiOverlapSeconds
          VAPI_SIGNATURE: !Ref VapiSignature
          QUEUE_URL: !Ref Queue

  OrbitEventsLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  OrbitEventsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *lambda-may-assume
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt OrbitEventsLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource:
                  - !If [GenerateOrbitSecret, !GetAtt OrbitSecret.Id, !Ref ExistingOrbitSecretArn]
                  - !If [GenerateEdesySecret, !GetAtt EdesySecret.Id, !Ref ExistingEdesySecretArn]
              - *read-platform-secrets
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt Queue.Arn

  EventWorkerFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: event-worker}
    Properties:
      Description: Updates state from queued events and publishes them
      CodeUri: .
      Role: !GetAtt EventWorkerRole.Arn
      LoggingConfig: {LogGroup: !Ref EventWorkerLogs}
      MemorySize: 512 # to read a large calendar
      Timeout: 60
      Environment:
        Variables:
          SECRET_PREFIX: !Sub ${AWS::StackName}/forward/
          TABLE_NAME: *table-name
          CONFIG_TABLE_NAME: !Ref ConfigTable
          QUEUE_URL: !Ref Queue
          DELIVERY_QUEUE_URL: !Ref DeliveryQueue
          DELIVERY_CONCURRENCY: "2" # the MaximumConcurrency of that queue's trigger
          URGENT_QUEUE_URL: !Ref UrgentQueue
          EVENT_BUS_NAME: !Ref EventBus
          MAX_DELIVERY_ATTEMPTS: !Ref MaxDeliveryAttempts
          ORBIT_API_URL: !Ref OrbitApiUrl
      Events:
        Queued:
          Type: SQS
          Properties:
            Queue: !GetAtt Queue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            # A burst of events must not use up the concurrency that calls need, and a new account may have
            # only 10 instances. Lambda allows no less than 2 for a queue.
            ScalingConfig: {MaximumConcurrency: 2}
        Deliveries:
          Type: SQS
          Properties:
            Queue: !GetAtt DeliveryQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 2}
        Urgent:
          Type: SQS
          Properties:
            Queue: !GetAtt UrgentQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 2}
        Bookings:
          Type: DynamoDB
          Properties:
            Stream: &stream-arn !If [CreateTable, !GetAtt Table.StreamArn, !Ref ExistingTableStreamArn]
            StartingPosition: TRIM_HORIZON
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            FilterCriteria:
              Filters:
                - Pattern: '{"dynamodb": {"NewImage": {"pk": {"S": [{"prefix": "booking#"}, {"prefix": "desk-notice#"}]}}}}'
        # Runs reminders, calendar syncs and the app's jobs. With nothing to do, the worker logs nothing.
        EachMinute:
          Type: Schedule
          Properties: {Schedule: rate(1 minute)}

  EventWorkerLogs:
    Type: AWS::Logs::LogGroup
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  EventWorkerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: *lambda-may-assume
      Policies:
        - PolicyName: work
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !GetAtt EventWorkerLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${AWS::StackName}/forward/*
              - *use-table
              - *read-config
              - Effect: Allow
                Action:
                  - dynamodb:DescribeStream
                  - dynamodb:GetRecords
                  - dynamodb:GetShardIterator
                  - dynamodb:ListStreams
                Resource: *stream-arn
              - Effect: Allow
                Action:
                  - sqs:ReceiveMessage
                  - sqs:DeleteMessage
                  - sqs:ChangeMessageVisibility
                  - sqs:GetQueueAttributes
                  - sqs:SendMessage
                Resource: [!GetAtt Queue.Arn, !GetAtt DeliveryQueue.Arn, !GetAtt UrgentQueue.Arn]
              - Effect: Allow
                Action: [events:PutEvents, events:DescribeEventBus]
                Resource: !GetAtt EventBus.Arn
              # This grants nothing on AWS. The tests' emulator checks the action against a rule's ARN.
              - Effect: Allow
                Action: events:DescribeEventBus
                Resource: !Sub arn:${AWS::Partition}:events:${AWS::Region}:${AWS::AccountId}:rule/default/${AWS::StackName}

  # ---- A rule on the bus. Copy it to send events to a target of your own.

  InboxRule:
    Type: AWS::Events::Rule
    Condition: HasInbox
    Properties:
      EventBusName: !Ref EventBus
      EventPattern:
        detail-type: !Ref InboxEvents
      Targets:
        - {Id: inbox, Arn: !GetAtt InboxQueue.Arn}

  InboxQueue:
    Type: AWS::SQS::Queue
    Condition: HasInbox
    Properties:
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 604800
      SqsManagedSseEnabled: true

  InboxPolicy:
    Type: AWS::SQS::QueuePolicy
    Condition: HasInbox
    Properties:
      Queues: [!Ref InboxQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: events.amazonaws.com}
            Action: sqs:SendMessage
            Resource: !GetAtt InboxQueue.Arn
            Condition:
              ArnEquals: {"aws:SourceArn": !GetAtt InboxRule.Arn}

  # ---- Alarms. docs/operations.md says what to do about each.

  AlarmTopic:
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: SendsAlarms
    Properties:
      TopicArn: !Ref AlarmTopic
      Protocol: email
      Endpoint: !Ref AlarmEmail

  # The others copy this one, which fires when the functions count the metric once in five minutes.
  ServerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties: &own-metric
      AlarmDescription: A URL answered with a 5xx status. Run orbit-hooks doctor.
      Namespace: OrbitHooks
      MetricName: ServerErrors
      Dimensions: [{Name: stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ConfigFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: A function cannot read or understand the pushed config. Run orbit-hooks doctor.
      MetricName: ConfigFailures

  WrongKeysAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: A vendor's signature was refused. A secret may be out of step; run orbit-hooks doctor.
      MetricName: WrongKeys

  RejectionsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Many requests are being refused for their signatures. Read the reason in the log.
      MetricName: Rejections
      Threshold: 20

  SlowAnswersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Answers are taking over half of their deadline.
      MetricName: SlowAnswers
      Threshold: 5

  FallbacksAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Callers are getting prompts without their data, or tools that fail.
      MetricName: Fallbacks
      Threshold: 3

  # SQS leaves a message out of the queue's age once it has been received three times.
  EventFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Events are failing and being retried. Read the worker's log.
      MetricName: EventFailures
      Threshold: 3

  JobFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: A scheduled job keeps failing. Read the worker's log.
      MetricName: JobFailures
      Threshold: 3

  UnmatchedRequestsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: An opt-out or a data request names no usable number. Read the worker's log.
      MetricName: UnmatchedRequests

  TextFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Orbit refused messages or their recipients for good. Run orbit-hooks texts list.
      MetricName: TextFailures
      Period: 3600
      Threshold: 3

  # A text that waits is tried at least every 11 minutes, so this period keeps an alarm on while its cause lasts.
  TextKeyFaultsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Orbit refuses the API key, or none is stored, so texts are waiting. Run orbit-hooks doctor.
      MetricName: TextKeyFaults
      Period: 900

  TextBalanceFaultsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: The Orbit account is out of credit, so texts are waiting. Top it up.
      MetricName: TextBalanceFaults
      Period: 900

  TextSenderFaultsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Orbit refuses the sender in texts.from, so texts are waiting. Run orbit-hooks doctor.
      MetricName: TextSenderFaults
      Period: 900

  TextOrbitFaultsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Orbit is failing, throttling or out of reach, so texts are waiting. Run orbit-hooks texts list.
      MetricName: TextOrbitFaults
      Period: 900

  TextsHeldByCapAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: A business has reached max_per_day or max_per_number, so texts are waiting. Run orbit-hooks texts list.
      MetricName: TextsHeldByCap
      Period: 900

  RemindersHeldByClashAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: A reminder is waiting because its booking clashes with time off or the hours. Keep, move or cancel it.
      MetricName: RemindersHeldByClash
      Period: 900

  AlertsNotSentAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: An alert about a message did not go. orbit-hooks messages list says which, and the log says why.
      MetricName: AlertsNotSent

  AlertsUnansweredAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Nobody on call took an alert. orbit-hooks messages list says which.
      MetricName: AlertsUnanswered

  UnplacedTextsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: A text came to a shared sender, and no business had texted that number. Read it in Orbit.
      MetricName: UnplacedTexts

  StaleCalendarsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: >-
        A calendar has not been read in full for 15 minutes, and keeps its last known busy time.
        orbit-hooks calendars status says which, since when and why.
      MetricName: StaleCalendars

  BalanceLowAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Orbit reports a low balance. Top it up.
      MetricName: BalanceLow

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Events failed on every attempt. Run orbit-hooks dead-letters list.
      MetricName: ApproximateNumberOfMessagesVisible
      Namespace: AWS/SQS
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum

  QueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: An event has waited 15 minutes. The worker is throttled or behind.
      MetricName: ApproximateAgeOfOldestMessage
      Namespace: AWS/SQS
      Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]
      Statistic: Maximum
      Threshold: 900

  DeliveryAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: An event has waited an hour for a calendar, a forward or a handler.
      MetricName: ApproximateAgeOfOldestMessage
      Namespace: AWS/SQS
      Dimensions: [{Name: QueueName, Value: !GetAtt DeliveryQueue.QueueName}]
      Statistic: Maximum
      Threshold: 3600

  UrgentAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: A booking has waited 15 minutes for its text. The worker is throttled, or its trigger is off.
      MetricName: ApproximateAgeOfOldestMessage
      Namespace: AWS/SQS
      Dimensions: [{Name: QueueName, Value: !GetAtt UrgentQueue.QueueName}]
      Statistic: Maximum
      Threshold: 900

  LateDeliveriesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: An event has waited an hour behind others for one destination. The worker's log names it.
      MetricName: LateDeliveries
      Period: 900

  StreamAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: A booking event has waited 15 minutes in the table's stream, which keeps it for 24 hours.
      MetricName: IteratorAge
      Dimensions: [{Name: FunctionName, Value: !Ref EventWorkerFunction}]
      Namespace: AWS/Lambda
      Statistic: Maximum
      Threshold: 900000

  # Lambda polls the stream even when it is empty, so a quarter of an hour with no read means that it has stopped.
  StreamUnreadAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *own-metric
      AlarmDescription: Nothing reads the table's stream, so bookings cause no events. Check the worker's trigger.
      MetricName: SuccessfulRequestLatency
      Namespace: AWS/DynamoDB
      Dimensions:
        - {Name: TableName, Value: *table-name}
        - {Name: Operation, Value: GetRecords}
        - {Name: StreamLabel, Value: !Select [3, !Split [/, *stream-arn]]}
      Statistic: SampleCount
      EvaluationPeriods: 3
      ComparisonOperator: LessThanThreshold
      TreatMissingData: breaching

  # Lambda answers a crash or a throttle itself, so neither reaches the function's own log.
  # Each function has its own pair: the emulator that tests this template has no metric math.
  AgentCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties: &crashes
      <<: *own-metric
      AlarmDescription: The agent function crashed or timed out.
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref AgentFunction}]
      Namespace: AWS/Lambda

  AgentThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties: &throttles
      <<: *own-metric
      AlarmDescription: Lambda is turning the agent function's requests away.
      MetricName: Throttles
      Dimensions: [{Name: FunctionName, Value: !Ref AgentFunction}]
      Namespace: AWS/Lambda

  AssistantRequestCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *crashes
      AlarmDescription: The assistant-request function crashed or timed out.
      Dimensions: [{Name: FunctionName, Value: !Ref AssistantRequestFunction}]

  AssistantRequestThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *throttles
      AlarmDescription: Lambda is turning the assistant-request function's requests away.
      Dimensions: [{Name: FunctionName, Value: !Ref AssistantRequestFunction}]

  ToolCallCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *crashes
      AlarmDescription: The tool-call function crashed or timed out.
      Dimensions: [{Name: FunctionName, Value: !Ref ToolCallFunction}]

  ToolCallThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *throttles
      AlarmDescription: Lambda is turning the tool-call function's requests away.
      Dimensions: [{Name: FunctionName, Value: !Ref ToolCallFunction}]

  EventsCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *crashes
      AlarmDescription: The events function crashed or timed out.
      Dimensions: [{Name: FunctionName, Value: !Ref OrbitEventsFunction}]

  EventsThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *throttles
      AlarmDescription: Lambda is turning the events function's requests away.
      Dimensions: [{Name: FunctionName, Value: !Ref OrbitEventsFunction}]

  WorkerCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *crashes
      AlarmDescription: The worker function crashed or timed out.
      Dimensions: [{Name: FunctionName, Value: !Ref EventWorkerFunction}]

  WorkerThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      <<: *throttles
      AlarmDescription: Lambda is turning the worker function's requests away.
      Dimensions: [{Name: FunctionName, Value: !Ref EventWorkerFunction}]

  DeskCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasDesk
    Properties:
      <<: *crashes
      AlarmDescription: The desk function crashed or timed out.
      Dimensions: [{Name: FunctionName, Value: !Ref DeskFunction}]

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardName: !Sub ${AWS::StackName}-${AWS::Region}
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Latency in the handler, p99 (ms)", "region": "${AWS::Region}", "stat": "p99", "period": 300, "metrics": [
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "assistant-request"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "tool-call"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "orbit"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "edesy"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "retell"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "vapi"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Requests", "region": "${AWS::Region}", "stat": "SampleCount", "period": 300, "metrics": [
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "assistant-request"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "tool-call"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "orbit"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "edesy"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "retell"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "vapi"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Trouble", "region": "${AWS::Region}", "stat": "Sum", "period": 300, "metrics": [
              ["OrbitHooks", "Rejections", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "Fallbacks", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "SlowAnswers", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "ServerErrors", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "EventFailures", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "EventsWithheld", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "EventsTruncated", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "BookingsCapped", "stack", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Events waiting", "region": "${AWS::Region}", "stat": "Maximum", "period": 300, "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${Queue.QueueName}", {"label": "queued"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeliveryQueue.QueueName}", {"label": "awaiting delivery"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${UrgentQueue.QueueName}", {"label": "awaiting a text"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeadLetterQueue.QueueName}", {"label": "dead letters"}],
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${Queue.QueueName}", {"label": "oldest (s)", "yAxis": "right"}]]}}
        ]}

Outputs:
  AgentServerUrl:
    Description: The Server URL for an Orbitali agent
    Value: !GetAtt AgentFunctionUrl.FunctionUrl
  AssistantRequestUrl:
    Value: !GetAtt AssistantRequestFunctionUrl.FunctionUrl
  ToolCallUrl:
    Value: !GetAtt ToolCallFunctionUrl.FunctionUrl
  OrbitEventsUrl:
    Value: !Sub ${OrbitEventsFunctionUrl.FunctionUrl}orbit
  EdesyEventsUrl:
    Value: !Sub ${OrbitEventsFunctionUrl.FunctionUrl}edesy
  RetellUrl:
    Value: !Sub ${AgentFunctionUrl.FunctionUrl}retell
  RetellEventsUrl:
    Value: !Sub ${OrbitEventsFunctionUrl.FunctionUrl}retell/events
  VapiUrl:
    Value: !Sub ${AgentFunctionUrl.FunctionUrl}vapi
  VapiEventsUrl:
    Value: !Sub ${OrbitEventsFunctionUrl.FunctionUrl}vapi/events
  DeskUrl:
    Condition: HasDesk
    Value: !Sub ${DeskFunctionUrl.FunctionUrl}desk
  OrbitaliSecretArn:
    Value: !If [GenerateOrbitaliSecret, !GetAtt OrbitaliSecret.Id, !Ref ExistingOrbitaliSecretArn]
  OrbitSecretArn:
    Value: !If [GenerateOrbitSecret, !GetAtt OrbitSecret.Id, !Ref ExistingOrbitSecretArn]
  EdesySecretArn:
    Value: !If [GenerateEdesySecret, !GetAtt EdesySecret.Id, !Ref ExistingEdesySecretArn]
  RetellSecretArn:
    Value: !If [GenerateRetellSecret, !GetAtt RetellSecret.Id, !Ref ExistingRetellSecretArn]
  VapiSecretArn:
    Value: !If [GenerateVapiSecret, !GetAtt VapiSecret.Id, !Ref ExistingVapiSecretArn]
  KeepWarm:
    Value: !Ref KeepWarm
  TableName:
    Value: *table-name
  ConfigTableName:
    Value: !Ref ConfigTable
  QueueUrl:
    Value: !Ref Queue
  DeliveryQueueUrl:
    Value: !Ref DeliveryQueue
  UrgentQueueUrl:
    Value: !Ref UrgentQueue
  DeadLetterQueueUrl:
    Value: !Ref DeadLetterQueue
  EventBusName:
    Value: !Ref EventBus
  AlarmTopicArn:
    Value: !Ref AlarmTopic
  InboxQueueUrl:
    Condition: HasInbox
    Value: !Ref InboxQueue
