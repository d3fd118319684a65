using System.Reflection;
using System.Runtime.CompilerServices;
using Motes.Compute;

namespace Motes.Tests;

/// <summary>What is released stays: no line may leave surface/csharp.txt.</summary>
public class SurfaceTests
{
    private const BindingFlags Own =
        BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static | BindingFlags.DeclaredOnly;

    [Fact]
    public void TheSurfaceIsTheListedOne()
    {
        string[] listed = File.ReadAllLines(Path.Combine(AppContext.BaseDirectory, "csharp.txt"));
        string[] present =
            [.. typeof(Device).Assembly.GetExportedTypes().SelectMany(Lines).Order(StringComparer.Ordinal)];
        Assert.True(
            !listed.Except(present).Any(), $"released, and now gone:\n{string.Join('\n', listed.Except(present))}");
        Assert.True(
            !present.Except(listed).Any(), $"new, and to be listed:\n{string.Join('\n', present.Except(listed))}");
    }

    private static IEnumerable<string> Lines(Type type) =>
        from line in type.GetMembers(Own).Select(Describe).Prepend($"is a {type.BaseType?.Name}")
        where line is not null
        select $"{type.FullName} {line}";

    private static string? Describe(MemberInfo member) => member switch
    {
        PropertyInfo property => $"{property.Name}: {Name(property.PropertyType)}" +
            (property.SetMethod is { IsPublic: true } ? ", settable" : ""),
        FieldInfo { IsLiteral: true } field => $"{field.Name} = {field.GetRawConstantValue()}",
        FieldInfo { IsSpecialName: false } field => $"{field.Name}: {Name(field.FieldType)}",
        ConstructorInfo constructor => $"new({Parameters(constructor)})",
        MethodInfo method when !method.IsDefined(typeof(CompilerGeneratedAttribute)) &&
            method.Name.Split('_')[0] != "get" =>
            $"{method.Name}({Parameters(method)}): {Name(method.ReturnType)}",
        _ => null,
    };

    private static string Parameters(MethodBase method) => string.Join(", ", method.GetParameters().Select(Parameter));

    private static string Parameter(ParameterInfo each) =>
        $"{Name(each.ParameterType)} {each.Name}" + (each.IsOptional ? $" = {each.DefaultValue ?? "default"}" : "");

    private static string Name(Type type) => type.IsGenericType
        ? $"{type.Name.Split('`')[0]}<{string.Join(", ", type.GetGenericArguments().Select(Name))}>"
        : type.Name;
}
