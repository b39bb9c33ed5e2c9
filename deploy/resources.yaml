AWSTemplateFormatVersion: "2010-09-09"
Description: What orbit-hooks needs around functions that cargo-lambda deploys

# deploy/cargo-lambda applies this before the functions exist, and again with their URLs.
Parameters:
  AgentUrl:
    Type: String
    Default: ""
  EventsUrl:
    Type: String
    Default: ""

Conditions:
  Deployed: !Not [!Equals [!Ref AgentUrl, ""]]

Resources:
  Table:
    Type: AWS::DynamoDB::Table
    # Bookings, opt-outs and secrets outlive the stack, unless its first deployment fails.
    DeletionPolicy: RetainExceptOnCreate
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

  # What `orbit-hooks config push` stores. Config says where secrets are sent, so no function may write here.
  ConfigTable:
    Type: AWS::DynamoDB::Table
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}

  Queue:
    Type: AWS::SQS::Queue
    Properties:
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 604800
      VisibilityTimeout: 360 # six times the worker's timeout
      SqsManagedSseEnabled: true
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: 8

  # Events wait here for calendars, forwards and handlers, so that a slow one delays no change to state.
  DeliveryQueue:
    Type: AWS::SQS::Queue
    Properties:
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 604800
      VisibilityTimeout: 360
      SqsManagedSseEnabled: true
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: 8

  # Texts have a queue of their own, because a caller is waiting for each.
  UrgentQueue:
    Type: AWS::SQS::Queue
    Properties:
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 604800
      VisibilityTimeout: 360
      SqsManagedSseEnabled: true
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: 8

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
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs Orbitali's requests to ${AWS::StackName}
      GenerateSecretString:
        PasswordLength: 48
        ExcludeCharacters: '!"#$%&''()*+,-./:;<=>?@[\]^_`{|}~'

  OrbitSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs Orbit's requests to ${AWS::StackName}
      GenerateSecretString:
        PasswordLength: 48
        ExcludeCharacters: '!"#$%&''()*+,-./:;<=>?@[\]^_`{|}~'

  EdesySecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs Edesy's requests to ${AWS::StackName}
      GenerateSecretString:
        PasswordLength: 48
        ExcludeCharacters: '!"#$%&''()*+,-./:;<=>?@[\]^_`{|}~'

  RetellSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs Retell's requests to ${AWS::StackName}
      GenerateSecretString:
        PasswordLength: 48
        ExcludeCharacters: '!"#$%&''()*+,-./:;<=>?@[\]^_`{|}~'

  VapiSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs Vapi's requests to ${AWS::StackName}
      GenerateSecretString:
        PasswordLength: 48
        ExcludeCharacters: '!"#$%&''()*+,-./:;<=>?@[\]^_`{|}~'

  AgentLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-agent
      RetentionInDays: 30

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
                  - !GetAtt OrbitaliSecret.Id
                  - !GetAtt RetellSecret.Id
                  - !GetAtt VapiSecret.Id
                  - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${AWS::StackName}/tools/*
              - Effect: Allow
                Action:
                  - dynamodb:GetItem
                  - dynamodb:Query
                  - dynamodb:PutItem
                  - dynamodb:DeleteItem
                  - dynamodb:ConditionCheckItem
                Resource: !GetAtt Table.Arn
              - Effect: Allow
                Action: dynamodb:GetItem
                Resource: !GetAtt ConfigTable.Arn

  OrbitEventsLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-orbit-events
      RetentionInDays: 30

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
                  - !GetAtt OrbitSecret.Id
                  - !GetAtt EdesySecret.Id
                  - !GetAtt RetellSecret.Id
                  - !GetAtt VapiSecret.Id
              - Effect: Allow
                Action: sqs:SendMessage
                Resource: !GetAtt Queue.Arn

  EventWorkerLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-event-worker
      RetentionInDays: 30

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
                Action: dynamodb:GetItem
                Resource: !GetAtt ConfigTable.Arn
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
                Resource: [!GetAtt Queue.Arn, !GetAtt DeliveryQueue.Arn, !GetAtt UrgentQueue.Arn]
              - Effect: Allow
                Action: [events:PutEvents, events:DescribeEventBus]
                Resource: !GetAtt EventBus.Arn
              # This grants nothing on AWS. The tests' emulator checks the action against a rule's ARN.
              - Effect: Allow
                Action: events:DescribeEventBus
                Resource: !Sub arn:${AWS::Partition}:events:${AWS::Region}:${AWS::AccountId}:rule/default/${AWS::StackName}

  QueueTrigger:
    Type: AWS::Lambda::EventSourceMapping
    Condition: Deployed
    Properties:
      FunctionName: !Sub ${AWS::StackName}-event-worker
      EventSourceArn: !GetAtt Queue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      # A burst of events must not use up the concurrency that calls need. Lambda allows no less than 2.
      ScalingConfig: {MaximumConcurrency: 2}

  DeliveryTrigger:
    Type: AWS::Lambda::EventSourceMapping
    Condition: Deployed
    Properties:
      FunctionName: !Sub ${AWS::StackName}-event-worker
      EventSourceArn: !GetAtt DeliveryQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: 2} # the worker's DELIVERY_CONCURRENCY

  UrgentTrigger:
    Type: AWS::Lambda::EventSourceMapping
    Condition: Deployed
    Properties:
      FunctionName: !Sub ${AWS::StackName}-event-worker
      EventSourceArn: !GetAtt UrgentQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: 2}

  BookingsTrigger:
    Type: AWS::Lambda::EventSourceMapping
    Condition: Deployed
    Properties:
      FunctionName: !Sub ${AWS::StackName}-event-worker
      EventSourceArn: !GetAtt Table.StreamArn
      StartingPosition: TRIM_HORIZON
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      FilterCriteria:
        Filters:
          - Pattern: '{"dynamodb": {"NewImage": {"pk": {"S": [{"prefix": "booking#"}, {"prefix": "desk-notice#"}]}}}}'

  # Runs reminders, calendar syncs and the app's jobs. With nothing to do, the worker logs nothing.
  EachMinute:
    Type: AWS::Events::Rule
    Condition: Deployed
    Properties:
      ScheduleExpression: rate(1 minute)
      Targets:
        - Id: worker
          Arn: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-event-worker

  EachMinutePermission:
    Type: AWS::Lambda::Permission
    Condition: Deployed
    Properties:
      FunctionName: !Sub ${AWS::StackName}-event-worker
      Action: lambda:InvokeFunction
      Principal: events.amazonaws.com
      SourceArn: !GetAtt EachMinute.Arn

# Pings the agent's function, so that a call meets no cold start. No request to its URL can have this route key.
  KeepWarm:
    Type: AWS::Events::Rule
    Condition: Deployed
    Properties:
      ScheduleExpression: rate(1 minute)
      Targets:
        - Id: agent
          Arn: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AWS::StackName}-agent
          Input: '{"version":"2.0","rawPath":"/","requestContext":{"routeKey":"keep-warm","timeEpoch":0,"http":{"method":"POST"}}}'

  KeepWarmPermission:
    Type: AWS::Lambda::Permission
    Condition: Deployed
    Properties:
      FunctionName: !Sub ${AWS::StackName}-agent
      Action: lambda:InvokeFunction
      Principal: events.amazonaws.com
      SourceArn: !GetAtt KeepWarm.Arn

Outputs:
  KeepWarm:
    Condition: Deployed
    Value: "on"
  AgentServerUrl:
    Condition: Deployed
    Value: !Ref AgentUrl
  OrbitEventsUrl:
    Condition: Deployed
    Value: !Sub ${EventsUrl}orbit
  EdesyEventsUrl:
    Condition: Deployed
    Value: !Sub ${EventsUrl}edesy
  RetellUrl:
    Condition: Deployed
    Value: !Sub ${AgentUrl}retell
  RetellEventsUrl:
    Condition: Deployed
    Value: !Sub ${EventsUrl}retell/events
  VapiUrl:
    Condition: Deployed
    Value: !Sub ${AgentUrl}vapi
  VapiEventsUrl:
    Condition: Deployed
    Value: !Sub ${EventsUrl}vapi/events
  OrbitaliSecretArn:
    Value: !GetAtt OrbitaliSecret.Id
  OrbitSecretArn:
    Value: !GetAtt OrbitSecret.Id
  EdesySecretArn:
    Value: !GetAtt EdesySecret.Id
  RetellSecretArn:
    Value: !GetAtt RetellSecret.Id
  VapiSecretArn:
    Value: !GetAtt VapiSecret.Id
  TableName:
    Value: !Ref Table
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
  AgentRoleArn:
    Value: !GetAtt AgentRole.Arn
  OrbitEventsRoleArn:
    Value: !GetAtt OrbitEventsRole.Arn
  EventWorkerRoleArn:
    Value: !GetAtt EventWorkerRole.Arn
