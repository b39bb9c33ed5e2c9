AWSTemplateFormatVersion: "2010-09-09"
Transform:
  # Resolves parameters first. Without it, SAM leaves the agent's alias on the old version when
  # only a parameter changes.
  - AWS::LanguageExtensions
  - AWS::Serverless-2016-10-31
Description: orbit-hooks, the backend for a voice agent

Parameters:
  AlarmEmail:
    Type: String
    Default: ""
    Description: Where alarms are sent. Leave empty for nowhere.
  Architecture:
    Type: String
    Default: x86_64
    AllowedValues: [x86_64, arm64]
    Description: Give sam build the same value. arm64 is untested.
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
    Type: Number
    Default: 0
    MinValue: 0
    Description: The most instances of each public function, reserved from the account's. 0 sets no cap.
  ProvisionedConcurrency:
    Type: Number
    Default: 0
    MinValue: 0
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
  OrbitSignature:
    Type: String
    Default: any
    AllowedValues: [any, timestamped, plain]
  EdesySignature:
    Type: String
    Default: any
    AllowedValues: [any, timestamped, plain]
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

Conditions:
  GenerateOrbitaliSecret: !Equals [!Ref ExistingOrbitaliSecretArn, ""]
  GenerateOrbitSecret: !Equals [!Ref ExistingOrbitSecretArn, ""]
  GenerateEdesySecret: !Equals [!Ref ExistingEdesySecretArn, ""]
  Capped: !Not [!Equals [!Ref ConcurrencyLimit, "0"]]
  Provisioned: !Not [!Equals [!Ref ProvisionedConcurrency, "0"]]
  SendsAlarms: !Not [!Equals [!Ref AlarmEmail, ""]]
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
    # Bookings and opt-outs outlive the stack.
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      TimeToLiveSpecification: {AttributeName: expires_at, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      StreamSpecification: {StreamViewType: NEW_IMAGE}

  Queue:
    Type: AWS::SQS::Queue
    Properties:
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 604800
      VisibilityTimeout: 360 # six times the worker's timeout
      SqsManagedSseEnabled: true
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: !Ref MaxDeliveryAttempts

  # Events wait here for forwards and handlers, so that a slow one delays no change to state.
  DeliveryQueue:
    Type: AWS::SQS::Queue
    Properties:
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 604800
      VisibilityTimeout: 360
      SqsManagedSseEnabled: true
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: !Ref MaxDeliveryAttempts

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
    Properties:
      Description: !Sub Signs Orbitali's requests to ${AWS::StackName}
      GenerateSecretString:
        PasswordLength: 48
        ExcludeCharacters: '!"#$%&''()*+,-./:;<=>?@[\]^_`{|}~'

  OrbitSecret:
    Type: AWS::SecretsManager::Secret
    Condition: GenerateOrbitSecret
    Properties:
      Description: !Sub Signs Orbit's requests to ${AWS::StackName}
      GenerateSecretString:
        PasswordLength: 48
        ExcludeCharacters: '!"#$%&''()*+,-./:;<=>?@[\]^_`{|}~'

  EdesySecret:
    Type: AWS::SecretsManager::Secret
    Condition: GenerateEdesySecret
    Properties:
      Description: !Sub Signs Edesy's requests to ${AWS::StackName}
      GenerateSecretString:
        PasswordLength: 48
        ExcludeCharacters: '!"#$%&''()*+,-./:;<=>?@[\]^_`{|}~'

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
      ProvisionedConcurrencyConfig: !If
        - Provisioned
        - ProvisionedConcurrentExecutions: !Ref ProvisionedConcurrency
        - !Ref AWS::NoValue
      Environment:
        Variables:
          ORBITALI_SECRET_ID: !If [GenerateOrbitaliSecret, !GetAtt OrbitaliSecret.Id, !Ref ExistingOrbitaliSecretArn]
          ORBITALI_OVERLAP_SECONDS: !Ref OrbitaliOverlapSeconds
          SECRET_PREFIX: !Sub ${AWS::StackName}/tools/
          TABLE_NAME: !Ref Table

  AgentLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  AgentRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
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
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource:
                  - !If [GenerateOrbitaliSecret, !GetAtt OrbitaliSecret.Id, !Ref ExistingOrbitaliSecretArn]
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${AWS::StackName}/tools/*
              - Effect: Allow
                Action:
                  - dynamodb:GetItem
                  - dynamodb:Query
                  - dynamodb:PutItem
                  - dynamodb:DeleteItem
                  - dynamodb:ConditionCheckItem
                Resource: !GetAtt Table.Arn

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
        Variables:
          ORBITALI_SECRET_ID: !If [GenerateOrbitaliSecret, !GetAtt OrbitaliSecret.Id, !Ref ExistingOrbitaliSecretArn]
          ORBITALI_OVERLAP_SECONDS: !Ref OrbitaliOverlapSeconds
          SECRET_PREFIX: !Sub ${AWS::StackName}/tools/
          TABLE_NAME: !Ref Table

  AssistantRequestLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  AssistantRequestRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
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
                Resource: !GetAtt AssistantRequestLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource:
                  - !If [GenerateOrbitaliSecret, !GetAtt OrbitaliSecret.Id, !Ref ExistingOrbitaliSecretArn]
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${AWS::StackName}/tools/*
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:PutItem]
                Resource: !GetAtt Table.Arn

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
        Variables:
          ORBITALI_SECRET_ID: !If [GenerateOrbitaliSecret, !GetAtt OrbitaliSecret.Id, !Ref ExistingOrbitaliSecretArn]
          ORBITALI_OVERLAP_SECONDS: !Ref OrbitaliOverlapSeconds
          SECRET_PREFIX: !Sub ${AWS::StackName}/tools/
          TABLE_NAME: !Ref Table

  ToolCallLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  ToolCallRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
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
                Resource: !GetAtt ToolCallLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource:
                  - !If [GenerateOrbitaliSecret, !GetAtt OrbitaliSecret.Id, !Ref ExistingOrbitaliSecretArn]
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${AWS::StackName}/tools/*
              - Effect: Allow
                Action:
                  - dynamodb:GetItem
                  - dynamodb:Query
                  - dynamodb:PutItem
                  - dynamodb:DeleteItem
                  - dynamodb:ConditionCheckItem
                Resource: !GetAtt Table.Arn

  # ---- Events

  OrbitEventsFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: orbit-events}
    Properties:
      Description: Verifies Orbit and Edesy events and queues them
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
          QUEUE_URL: !Ref Queue

  OrbitEventsLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  OrbitEventsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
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
                Resource: !GetAtt OrbitEventsLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource:
                  - !If [GenerateOrbitSecret, !GetAtt OrbitSecret.Id, !Ref ExistingOrbitSecretArn]
                  - !If [GenerateEdesySecret, !GetAtt EdesySecret.Id, !Ref ExistingEdesySecretArn]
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
      MemorySize: 256
      Timeout: 60
      Environment:
        Variables:
          SECRET_PREFIX: !Sub ${AWS::StackName}/forward/
          TABLE_NAME: !Ref Table
          QUEUE_URL: !Ref Queue
          DELIVERY_QUEUE_URL: !Ref DeliveryQueue
          EVENT_BUS_NAME: !Ref EventBus
          MAX_DELIVERY_ATTEMPTS: !Ref MaxDeliveryAttempts
      Events:
        Queued:
          Type: SQS
          Properties:
            Queue: !GetAtt Queue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            # A burst of events must not use up the concurrency that calls need.
            ScalingConfig: {MaximumConcurrency: 5}
        Deliveries:
          Type: SQS
          Properties:
            Queue: !GetAtt DeliveryQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 3}
        Bookings:
          Type: DynamoDB
          Properties:
            Stream: !GetAtt Table.StreamArn
            StartingPosition: TRIM_HORIZON
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            FilterCriteria:
              Filters:
                - Pattern: '{"dynamodb": {"NewImage": {"pk": {"S": [{"prefix": "booking#"}]}}}}'
        # Runs the app's jobs. With none, the worker returns at once and logs nothing.
        EachMinute:
          Type: Schedule
          Properties: {Schedule: rate(1 minute)}

  EventWorkerLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  EventWorkerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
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
                Resource: !GetAtt EventWorkerLogs.Arn
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${AWS::StackName}/forward/*
              - Effect: Allow
                Action:
                  - dynamodb:GetItem
                  - dynamodb:Query
                  - dynamodb:PutItem
                  - dynamodb:DeleteItem
                  - dynamodb:ConditionCheckItem
                Resource: !GetAtt Table.Arn
              - Effect: Allow
                Action:
                  - dynamodb:DescribeStream
                  - dynamodb:GetRecords
                  - dynamodb:GetShardIterator
                  - dynamodb:ListStreams
                Resource: !GetAtt Table.StreamArn
              - Effect: Allow
                Action:
                  - sqs:ReceiveMessage
                  - sqs:DeleteMessage
                  - sqs:ChangeMessageVisibility
                  - sqs:GetQueueAttributes
                  - sqs:SendMessage
                Resource: [!GetAtt Queue.Arn, !GetAtt DeliveryQueue.Arn]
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

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Events failed on every attempt. Run orbit-hooks dead-letters list.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  QueueAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An event has waited 15 minutes. The worker is throttled or behind.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 900
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  StreamAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A booking event has waited 15 minutes in the table's stream, which keeps it for 24 hours.
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{Name: FunctionName, Value: !Ref EventWorkerFunction}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 900000
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ServerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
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

  # Lambda answers a crash or a throttle itself, so neither reaches the function's own log.
  # Each function has its own pair: the emulator that tests this template has no metric math.
  AgentCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The agent function crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref AgentFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  AgentThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda is turning the agent function's requests away.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Dimensions: [{Name: FunctionName, Value: !Ref AgentFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  AssistantRequestCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The assistant-request function crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref AssistantRequestFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  AssistantRequestThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda is turning the assistant-request function's requests away.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Dimensions: [{Name: FunctionName, Value: !Ref AssistantRequestFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ToolCallCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The tool-call function crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref ToolCallFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ToolCallThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda is turning the tool-call function's requests away.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Dimensions: [{Name: FunctionName, Value: !Ref ToolCallFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  EventsCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The events function crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref OrbitEventsFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  EventsThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda is turning the events function's requests away.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Dimensions: [{Name: FunctionName, Value: !Ref OrbitEventsFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  WrongKeysAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A vendor's signature was refused. A secret may be out of step; run orbit-hooks doctor.
      Namespace: OrbitHooks
      MetricName: WrongKeys
      Dimensions: [{Name: stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  RejectionsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Many requests are being refused for their signatures. Read the reason in the log.
      Namespace: OrbitHooks
      MetricName: Rejections
      Dimensions: [{Name: stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 20
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  SlowAnswersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Answers are taking over half of their deadline.
      Namespace: OrbitHooks
      MetricName: SlowAnswers
      Dimensions: [{Name: stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 5
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  FallbacksAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Callers are getting prompts without their data, or tools that fail.
      Namespace: OrbitHooks
      MetricName: Fallbacks
      Dimensions: [{Name: stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 3
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # SQS leaves a message out of the queue's age once it has been received three times.
  EventFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Events are failing and being retried. Read the worker's log.
      Namespace: OrbitHooks
      MetricName: EventFailures
      Dimensions: [{Name: stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 3
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  JobFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A scheduled job keeps failing. Read the worker's log.
      Namespace: OrbitHooks
      MetricName: JobFailures
      Dimensions: [{Name: stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 3
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  UnmatchedRequestsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An opt-out or a data request names no usable number. Read the worker's log.
      Namespace: OrbitHooks
      MetricName: UnmatchedRequests
      Dimensions: [{Name: stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  BalanceLowAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Orbit reports a low balance. Top it up.
      Namespace: OrbitHooks
      MetricName: BalanceLow
      Dimensions: [{Name: stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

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
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "edesy"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Requests", "region": "${AWS::Region}", "stat": "SampleCount", "period": 300, "metrics": [
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "assistant-request"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "tool-call"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "orbit"],
              ["OrbitHooks", "Latency", "stack", "${AWS::StackName}", "handler", "edesy"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Trouble", "region": "${AWS::Region}", "stat": "Sum", "period": 300, "metrics": [
              ["OrbitHooks", "Rejections", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "Fallbacks", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "SlowAnswers", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "ServerErrors", "stack", "${AWS::StackName}"],
              ["OrbitHooks", "EventFailures", "stack", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Events waiting", "region": "${AWS::Region}", "stat": "Maximum", "period": 300, "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${Queue.QueueName}", {"label": "queued"}],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeliveryQueue.QueueName}", {"label": "awaiting delivery"}],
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
  OrbitaliSecretArn:
    Value: !If [GenerateOrbitaliSecret, !GetAtt OrbitaliSecret.Id, !Ref ExistingOrbitaliSecretArn]
  OrbitSecretArn:
    Value: !If [GenerateOrbitSecret, !GetAtt OrbitSecret.Id, !Ref ExistingOrbitSecretArn]
  EdesySecretArn:
    Value: !If [GenerateEdesySecret, !GetAtt EdesySecret.Id, !Ref ExistingEdesySecretArn]
  TableName:
    Value: !Ref Table
  QueueUrl:
    Value: !Ref Queue
  DeliveryQueueUrl:
    Value: !Ref DeliveryQueue
  DeadLetterQueueUrl:
    Value: !Ref DeadLetterQueue
  EventBusName:
    Value: !Ref EventBus
  AlarmTopicArn:
    Value: !Ref AlarmTopic
  InboxQueueUrl:
    Condition: HasInbox
    Value: !Ref InboxQueue
