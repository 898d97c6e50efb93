using System.Text.Json;
using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Released;

/// <summary>Compares JSON with what was released, and ignores fields that were added since.</summary>
internal static class JsonFields
{
    /// <summary>Every value in a document, under a path such as <c>.nodes[].id</c>.</summary>
    public static IEnumerable<(string Path, JsonNode? Value)> Walk(JsonNode? node, string path = "") =>
    [
        (path, node),
        .. node switch
        {
            JsonObject fields => fields.SelectMany(field => Walk(field.Value, $"{path}.{field.Key}")),
            JsonArray items => items.SelectMany(item => Walk(item, $"{path}[]")),
            _ => [],
        },
    ];

    /// <summary>Each field must have its type wherever it is not null, and must not be null everywhere.</summary>
    /// <param name="schema">
    /// Lines of <c>PARENT TYPE FIELD...</c>. A type that ends in ? is for a field that some machines cannot fill:
    /// it may be null everywhere, and its parent may be an empty list.
    /// </param>
    public static void AssertTypes(string schema, params JsonNode[] documents)
    {
        var values = documents.SelectMany(document => Walk(document)).ToLookup(each => each.Path, each => each.Value);
        List<string> faults = [];
        foreach (string[] words in schema.Split('\n').Select(line => line.Split(' ')))
        {
            (string parent, string type) = (words[0].TrimEnd('.'), words[1].TrimEnd('?'));
            foreach (string field in words[2..])
            {
                string path = $"{parent}.{field}";
                JsonNode[] found = [.. values[path].OfType<JsonNode>()];
                if (values[parent].OfType<JsonObject>().Any(owner => !owner.ContainsKey(field.TrimEnd('[', ']')))
                    || (found.Length == 0 && !words[1].EndsWith('?')))
                {
                    faults.Add($"{path} is missing");
                }
                else if (found.FirstOrDefault(value => !HasType(value, type)) is { } wrong)
                {
                    faults.Add($"{path} is {wrong.ToJsonString()}, not of type {type}");
                }
            }
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
    }

    /// <summary>Each released value must be there and equal.</summary>
    /// <param name="prose">Fields that hold sentences for people. They may be reworded, but keep their type.</param>
    public static void AssertContains(JsonNode? released, JsonNode? actual, params string[] prose)
    {
        string path = released?.GetPath() ?? actual?.GetPath() ?? "";
        Assert.True(
            released?.GetValueKind() == actual?.GetValueKind(),
            $"{path} was {released?.ToJsonString() ?? "null"}, and is {actual?.ToJsonString() ?? "null"}");
        switch (released)
        {
            case JsonNode when released.Parent is JsonObject && prose.Contains(released.GetPropertyName()):
                break;
            case JsonObject fields:
                foreach ((string name, JsonNode? value) in fields)
                {
                    Assert.True(actual.AsObject().ContainsKey(name), $"{path}.{name} is missing");
                    AssertContains(value, actual[name], prose);
                }

                break;
            case JsonArray items:
                Assert.True(items.Count == actual.AsArray().Count, $"{path} had {items.Count} items: {actual}");
                foreach ((int index, JsonNode? item) in items.Index())
                {
                    AssertContains(item, actual[index], prose);
                }

                break;
            case JsonValue when released.GetValueKind() == JsonValueKind.Number:
                Assert.True(
                    Math.Abs((double)released - (double)actual) <= 1e-9 * Math.Abs((double)released),
                    $"{path} was {released}, and is {actual}");
                break;
            default:
                Assert.True(JsonNode.DeepEquals(released, actual), $"{path} was {released}, and is {actual}");
                break;
        }
    }

    private static bool HasType(JsonNode value, string type) => (type, value.GetValueKind()) switch
    {
        ("integer", JsonValueKind.Number) => value.AsValue().TryGetValue(out long _),
        ("number", JsonValueKind.Number) or ("string", JsonValueKind.String) or ("array", JsonValueKind.Array) => true,
        ("boolean", JsonValueKind.True or JsonValueKind.False) => true,
        _ => false,
    };
}
