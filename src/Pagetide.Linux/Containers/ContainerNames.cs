using System.Text.Json;

namespace Pagetide.Linux.Containers;

/// <summary>Finds a container's name in what its runtime has left on the host. It asks no server.</summary>
internal static class ContainerNames
{
    /// <summary>The kubelet keeps these links, whichever runtime it uses.</summary>
    public static PodName? ReadPod(KernelRoot root, string group) =>
        JobKinds.IsInPod(group) && JobKinds.ContainerIdOf(group) is string id
            ? DirectoryReader.NamesIn(root.PathOf("var/log/containers"))
                .Select(name => PodName.OfLog(name, id)).FirstOrDefault(pod => pod is not null)
            : null;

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
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            // It is not Docker's, is being written, or has text that is not Unicode.
        }

        return null;
    }
}
