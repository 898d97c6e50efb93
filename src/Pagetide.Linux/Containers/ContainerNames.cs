using System.Text.Json;

namespace Pagetide.Linux.Containers;

/// <summary>Finds a container's name in what its runtime has left on the host. It asks no server.</summary>
internal static class ContainerNames
{
    /// <summary>The kubelet keeps these links, whichever runtime it uses.</summary>
    public static PodName? ReadPod(KernelRoot root, string id)
    {
        using DirectoryReader entries = DirectoryReader.Open(root.PathOf("var/log/containers"));
        while (entries.MoveNext())
        {
            if (PodName.OfLog(RawPath.Of(entries.Name[..^1]), id) is PodName pod)
            {
                return pod;
            }
        }

        return null;
    }

    public static string? ReadFromDocker(KernelRoot root, string id)
    {
        try
        {
            Utf8JsonReader json = new(KernelFile.Read(root.PathOf($"var/lib/docker/containers/{id}/config.v2.json")));
            while (json.Read())
            {
                if (json is { CurrentDepth: 1, TokenType: JsonTokenType.PropertyName }
                    && json.ValueTextEquals("Name"u8) && json.Read() && json.TokenType == JsonTokenType.String)
                {
                    return json.GetString()?.TrimStart('/');
                }
            }
        }
        catch (JsonException)
        {
            // It is not Docker's, or is being written.
        }

        return null;
    }

    // Podman's monitor is the parent of the container's first process: conmon -c ID -n NAME ...
    public static string? ParseConmon(string commandLine, string id) =>
        commandLine.Split('\0') is var words && words.Contains(id)
        && words.SkipWhile(word => word != "-n").ElementAtOrDefault(1) is { Length: <= byte.MaxValue } name
            ? name
            : null;
}
