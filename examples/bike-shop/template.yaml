AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: One function and its signing secret

Resources:
  SigningSecret:
    Type: AWS::SecretsManager::Secret
    Properties:
      GenerateSecretString:
        PasswordLength: 48
        ExcludeCharacters: '!"#$%&''()*+,-./:;<=>?@[\]^_`{|}~'

  AgentFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: bike-shop}
    Properties:
      CodeUri: .
      Runtime: provided.al2023
      Handler: bootstrap
      MemorySize: 512
      Timeout: 30
      # The URL is public: the signature is what lets a request in.
      FunctionUrlConfig: {AuthType: NONE}
      Environment:
        Variables:
          ORBITALI_SECRET_ID: !GetAtt SigningSecret.Id
          SECRET_PREFIX: !Sub ${AWS::StackName}/tools/
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource:
                - !GetAtt SigningSecret.Id
                - !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:${AWS::StackName}/tools/*

# The command line finds the stack's parts by these names.
Outputs:
  AgentServerUrl:
    Value: !GetAtt AgentFunctionUrl.FunctionUrl
  OrbitaliSecretArn:
    Value: !GetAtt SigningSecret.Id
