using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;

namespace Pagetide.SystemTests.Kubernetes;

/// <summary>Kubernetes' servers, on this machine's loopback: in a guest they would take minutes to start.</summary>
public sealed class ControlPlane : IDisposable
{
    private readonly string _folder = Directory.CreateTempSubdirectory("pagetide-kubernetes-").FullName;
    private readonly string _token = Guid.NewGuid().ToString("N");
    private readonly List<Process> _servers = [];

    public ControlPlane()
    {
        string[] etcd = [$"http://127.0.0.1:{FreePort()}", $"http://127.0.0.1:{FreePort()}"];
        using var key = RSA.Create();
        File.WriteAllText($"{_folder}/key", key.ExportRSAPrivateKeyPem());
        File.WriteAllText($"{_folder}/tokens", $"{_token},admin,admin,system:masters\n");
        File.WriteAllText($"{_folder}/kubeconfig", KubeConfig("127.0.0.1"));
        Start($"etcd --unsafe-no-fsync --listen-client-urls {etcd[0]} --advertise-client-urls {etcd[0]} "
            + $"--listen-peer-urls {etcd[1]}");
        Start($"kube-apiserver --etcd-servers {etcd[0]} --bind-address 127.0.0.1 --secure-port {Port} --cert-dir . "
            + "--advertise-address 127.0.0.1 --endpoint-reconciler-type none --token-auth-file tokens "
            + "--service-account-key-file key --service-account-signing-key-file key --service-account-issuer test "
            + "--disable-admission-plugins TaintNodesByCondition");
        Wait.Until(() => Tool("kubectl get --raw /readyz").ExitCode == 0);

        // A guest's clock can run so slowly that its node would be taken for dead.
        const string Client = "--kubeconfig kubeconfig --secure-port 0 --leader-elect=false";
        Start($"kube-controller-manager {Client} --controllers daemonset,serviceaccount,garbagecollector");
        Start($"kube-scheduler {Client}");
    }

    public static string Tools { get; } = new Command(Repository.PathOf("tests/image/build"), "kubernetes")
    {
        Timeout = TimeSpan.FromMinutes(30),
    }.Run().Check();

    public int Port { get; } = FreePort();

    public string KubeConfig(string address) => $$"""
        apiVersion: v1
        kind: Config
        current-context: test
        contexts: [{ name: test, context: { cluster: test, user: test } }]
        clusters: [{ name: test, cluster: { server: "https://{{address}}:{{Port}}", insecure-skip-tls-verify: true } }]
        users: [{ name: test, user: { token: "{{_token}}" } }]
        """;

    /// <summary>Runs a line of bash in the repository, with kubectl and helm on its PATH.</summary>
    public CommandResult Tool(string script) => new Command("bash", "-ec", $"PATH='{Tools}/bin':$PATH; {script}")
    {
        WorkingDirectory = Repository.Root,
        Environment = { ["KUBECONFIG"] = $"{_folder}/kubeconfig", ["HOME"] = _folder },
        Timeout = TimeSpan.FromMinutes(15),
    }.Run();

    public void Dispose()
    {
        foreach (var server in _servers)
        {
            server.Kill();
            server.WaitForExit();
            server.Dispose();
        }

        Directory.Delete(_folder, recursive: true);
    }

    private static int FreePort()
    {
        using TcpListener listener = new(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    private void Start(string line) => _servers.Add(
        new Command("bash", "-c", $"exec '{Tools}/bin/'{line} &>{line.Split(' ')[0]}.log")
        {
            WorkingDirectory = _folder,
        }.Start());
}
